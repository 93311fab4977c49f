import type { components } from "../api/schema";
import { explain, type Server } from "../api/server";
import { usePolled } from "../api/usePolled";
import { bytes, counted, moment, seconds } from "../format";
import { Header } from "../Header";
import { linkTo } from "../route";
import "../styles/status.css";

type Status = components["schemas"]["Status"];

const STATES: Record<Status["stations"][number]["state"], [string, string]> = {
  starting: ["Starting", ""],
  scanning: ["Scanning", "live"],
  stopped: ["Stopped", "frozen"],
  failed: ["Failed", "failed"],
  offline: ["Offline", "offline"],
};

/** How the stations, the workers and the disk are doing. */
export function StatusPage({ server }: { server: Server }) {
  const { value: status, error } = usePolled(() => server.get<Status>("status"), "", 2000);
  return (
    <>
      <Header page="status" alone />
      <main class="sheet health">
        {error !== null && <Fault text={`${explain(error)} This page keeps trying.`} />}
        {!status && error === null && <p class="empty">Asking the server…</p>}
        {status && (
          <>
            <Stations stations={status.stations} />
            <Workers jobs={status.jobs} />
            <Storage storage={status.storage} />
            <p class="note">
              Axicon {status.version}, running since {moment(status.started)}
            </p>
          </>
        )}
      </main>
    </>
  );
}

function Fault({ text }: { text: string }) {
  return text ? (
    <p class="refusal" role="alert">
      {text}
    </p>
  ) : null;
}

function Stations({ stations }: Pick<Status, "stations">) {
  return (
    <section class="column" aria-label="Stations">
      <h2>Stations</h2>
      {stations.length === 0 && (
        <p class="note">
          None has connected. Run <code>axicon station</code> on a scanner's PC.
        </p>
      )}
      <div class="rows">
        {stations.map((station) => (
          <div key={station.id}>
            <strong>
              {station.name} <span class="note">{station.id}</span>
            </strong>
            {station.frame_age !== null && <span>Last frame {seconds(station.frame_age)} ago</span>}
            {station.backlog > 0 && <span>{bytes(station.backlog)} to upload</span>}
            <span>{counted(station.viewers, "viewer")}</span>
            <span class={`state ${STATES[station.state][1]}`}>
              {station.recording ? "Recording" : STATES[station.state][0]}
            </span>
            {station.message && <p class="note">{station.message}</p>}
            <Fault text={station.fault} />
            <Fault text={station.spool_fault && `It cannot record. ${station.spool_fault}`} />
          </div>
        ))}
      </div>
    </section>
  );
}

function Workers({ jobs }: Pick<Status, "jobs">) {
  return (
    <section class="column" aria-label="Workers">
      <h2>Workers</h2>
      <p>
        {counted(jobs.running, "job")} running, and {jobs.queued} queued
      </p>
      <Fault text={jobs.fault} />
      <div class="rows">
        {jobs.workers.map(({ address, fault }) => (
          <div key={address}>
            <strong>{address}</strong>
            <span class={`state ${fault ? "failed" : "live"}`}>
              {fault ? "Passed over" : "Ready"}
            </span>
            {fault && <p class="note">{fault}</p>}
          </div>
        ))}
      </div>
    </section>
  );
}

function Storage({ storage }: Pick<Status, "storage">) {
  const { used, quota, disk_free, disk_size } = storage;
  const parts = {
    Recordings: storage.recordings,
    Results: storage.results,
    "Promised to jobs": storage.promised,
    "Imports and exports": storage.scratch,
  };
  return (
    <section class="column" aria-label="Storage">
      <h2>Storage</h2>
      <Fault text={storage.fault} />
      {quota !== null && (
        <Gauge taken={used} size={quota} text={`Quota: ${bytes(used)} used of ${bytes(quota)}`} />
      )}
      <Gauge
        taken={disk_size - disk_free}
        size={disk_size}
        text={`Disk: ${bytes(disk_free)} free of ${bytes(disk_size)}`}
      />
      <dl>
        {Object.entries(parts).map(([name, size]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{bytes(size)}</dd>
          </div>
        ))}
      </dl>
      <p class="note">
        What is in the <a href={linkTo("bin")}>bin</a> counts until it is erased.
      </p>
    </section>
  );
}

function Gauge({ taken, size, text }: { taken: number; size: number; text: string }) {
  return (
    <label>
      {text}
      <meter value={size ? taken / size : 1} low={0.8} high={0.95} optimum={0} />
    </label>
  );
}
