import { useEffect, useMemo, useState } from "preact/hooks";
import { findKey, rememberKey } from "./api/key";
import { Refusal, type Scanner, Server } from "./api/server";
import { usePolled } from "./api/usePolled";
import { LivePage } from "./console/LivePage";
import { Header } from "./Header";
import { Notice } from "./Notice";
import { useRoute } from "./route";
import { BinPage } from "./studies/BinPage";
import { StudyList } from "./studies/StudyList";
import { StudyPage } from "./studies/StudyPage";
import { UploadTray } from "./upload/UploadTray";
import { Uploads } from "./upload/uploads";

export function App() {
  const [key, setKey] = useState(findKey);
  useEffect(() => {
    const follow = () => location.hash.startsWith("#key=") && setKey(findKey());
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return key ? <Lab key={key} secret={key} /> : <Locked />;
}

function Lab({ secret }: { secret: string }) {
  const server = useMemo(() => new Server(secret), [secret]);
  const uploads = useMemo(() => new Uploads(server), [server]);
  const scanners = usePolled(() => server.get<Scanner[]>("scanners"), "", 2000);
  const route = useRoute();
  const accepted = scanners.value !== null;

  useEffect(() => {
    if (accepted) rememberKey(secret);
  }, [accepted, secret]);

  if (scanners.error instanceof Refusal && scanners.error.status === 401) return <Locked />;
  const props = { server, uploads, route };
  let page = <LivePage server={server} scanners={scanners} />;
  if (route.page === "bin") page = <BinPage server={server} />;
  if (route.page === "studies") {
    page = route.id ? <StudyPage key={route.id} {...props} /> : <StudyList {...props} />;
  }
  return (
    <>
      {page}
      <UploadTray uploads={uploads} />
    </>
  );
}

function Locked() {
  return (
    <>
      <Header alone />
      <main class="stage alone">
        <Notice title="This page needs the server's link" fault>
          Open the whole link that Axicon printed when it started. The part after <code>#key=</code>{" "}
          is its secret.
        </Notice>
      </main>
    </>
  );
}
