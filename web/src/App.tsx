import { useLayoutEffect, useMemo } from "preact/hooks";
import { AccountPage } from "./accounts/AccountPage";
import { AuditPage } from "./accounts/AuditPage";
import { Entrance } from "./accounts/Entrance";
import { type Link, useLink } from "./accounts/link";
import { Myself } from "./accounts/myself";
import { type Me, Refusal, Server } from "./api/server";
import { usePolled } from "./api/usePolled";
import { ControlNotices } from "./console/ControlNotices";
import { LivePage } from "./console/LivePage";
import { Header } from "./Header";
import { Reconnecting } from "./Notice";
import { linkTo, useRoute } from "./route";
import { StatusPage } from "./status/StatusPage";
import { BinPage } from "./studies/BinPage";
import { StudyList } from "./studies/StudyList";
import { StudyPage } from "./studies/StudyPage";
import { UploadTray } from "./upload/UploadTray";
import { Uploads } from "./upload/uploads";

const server = new Server();

export function App() {
  const [link, forget] = useLink();
  if (link.state === "checking") return <Header alone />;
  if (link.state === "redeemed" && link.study_id) {
    return <Guest key={link.secret} secret={link.secret} studyId={link.study_id} />;
  }
  if (link.state === "refused" || (link.state === "redeemed" && link.kind !== "demo")) {
    return <Entrance server={server} link={link} onDone={forget} />;
  }
  return <Member link={link} />;
}

/** One study, for whoever holds its link. */
function Guest({ secret, studyId }: { secret: string; studyId: string }) {
  const linked = useMemo(() => new Server(secret), [secret]);
  const uploads = useMemo(() => new Uploads(linked), [linked]);
  const route = useRoute();
  useLayoutEffect(() => {
    if (route.id !== studyId) location.replace(linkTo(`studies/${studyId}`));
  }, [route.id, studyId]);
  return (
    <StudyPage
      server={linked}
      uploads={uploads}
      route={{ ...route, page: "studies", id: studyId }}
    />
  );
}

/** Asks again and again who is signed in, so that a session that ends closes the page. */
function Member({ link }: { link: Link }) {
  const { value: me, error, refresh } = usePolled(whoAmI, "", 2000);
  if (me === "nobody") return <Entrance server={server} link={link} onDone={refresh} />;
  if (me) return <Lab key={me.username} me={me} onSignOut={refresh} />;
  return (
    <>
      <Header alone />
      <main class="stage alone">{error !== null && <Reconnecting />}</main>
    </>
  );
}

async function whoAmI(): Promise<Me | "nobody"> {
  try {
    return await server.get<Me>("me");
  } catch (error) {
    if (error instanceof Refusal && error.status === 401) return "nobody";
    throw error;
  }
}

function Lab({ me, onSignOut }: { me: Me; onSignOut(): void }) {
  const uploads = useMemo(() => new Uploads(server), []);
  const route = useRoute();
  const props = { server, uploads, route };
  const pages = new Map([
    ["studies", route.id ? <StudyPage key={route.id} {...props} /> : <StudyList {...props} />],
    ["bin", <BinPage key="bin" server={server} />],
    ["audit", <AuditPage key="audit" {...props} />],
    ["status", <StatusPage key="status" server={server} />],
    ["account", <AccountPage key="account" server={server} me={me} onSignOut={onSignOut} />],
  ]);
  return (
    <Myself.Provider value={me}>
      {pages.get(route.page) ?? <LivePage server={server} />}
      <ControlNotices server={server} />
      <UploadTray uploads={uploads} />
    </Myself.Provider>
  );
}
