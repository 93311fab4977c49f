import { Refusal, type Server } from "../api/server";
import { Header } from "../Header";
import { Form } from "./Form";
import type { Link } from "./link";

/** Two fields for a new password, since nobody can see what they typed. */
export function NewPassword() {
  return (
    <>
      <label>
        New password
        <input name="password" type="password" autoComplete="new-password" minLength={8} required />
      </label>
      <label>
        The same again
        <input name="again" type="password" autoComplete="new-password" required />
      </label>
    </>
  );
}

export function newPassword({ password, again }: Record<string, string>): string | undefined {
  if (password !== again) throw new Refusal(422, { detail: "The two passwords differ." });
  return password;
}

/** Signing in, or choosing a password with the first run's link or an invitation. */
export function Entrance(props: { server: Server; link: Link; onDone(): void }) {
  const { server, link, onDone } = props;
  const kind = link.state === "redeemed" && link.kind !== "demo" ? link : null;
  const name = (
    <label>
      Name
      <input name="username" autoComplete="username" maxLength={64} required />
    </label>
  );
  let form = (
    <Form
      verb="Sign in"
      class="card"
      onDone={onDone}
      onSubmit={(fields) => server.send("POST", "auth/sign-in", fields)}
    >
      <h2>Sign in</h2>
      {link.state === "refused" && (
        <p class="warning" role="alert">
          {link.message} <a href={location.pathname}>Go on without it</a>
        </p>
      )}
      {name}
      <label>
        Password
        <input name="password" type="password" autoComplete="current-password" required />
      </label>
    </Form>
  );
  if (kind) {
    const first = kind.kind === "setup";
    const submit = (fields: Record<string, string>) =>
      server.send("POST", first ? "auth/setup" : "auth/accept", {
        secret: kind.secret,
        username: fields.username,
        password: newPassword(fields),
      });
    form = (
      <Form
        key={kind.secret}
        verb="Save and sign in"
        class="card"
        onDone={onDone}
        onSubmit={submit}
      >
        <h2>
          {first ? "Make the administrator's account" : `Choose a password for ${kind.username}`}
        </h2>
        {first && name}
        <NewPassword />
      </Form>
    );
  }
  return (
    <>
      <Header alone />
      <main class="sheet">{form}</main>
    </>
  );
}
