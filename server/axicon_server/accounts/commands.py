"""`axicon users` and `axicon keys`. The server is imported late, to keep `--help` quick."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from axicon_server.options import DEFAULT_URL, Database, DataDir

if TYPE_CHECKING:
    from axicon_server.archive.view import Visit

users = typer.Typer(help="Add, list, disable and reset a server's people.", no_args_is_help=True)
keys = typer.Typer(help="Make, list and revoke API keys and stations' keys.", no_args_is_help=True)

_Name = Annotated[str, typer.Argument(help="The person's name.")]
_PasswordStdin = Annotated[
    bool,
    typer.Option(
        "--password-stdin",
        help="Read the password from standard input. Otherwise, print a link for choosing one.",
    ),
]
_Url = Annotated[
    str,
    typer.Option(
        help="The server's address, for the link. By default it is the server's own --url."
    ),
]


def _address(context: typer.Context, url: str, visit: "Visit") -> str:
    from axicon_server.accounts.issuing import last_url

    source = context.get_parameter_source("url")
    return (last_url(visit) or url) if source and source.name == "DEFAULT" else url


@users.command("add")
def add_user(
    context: typer.Context,
    name: _Name,
    admin: Annotated[bool, typer.Option("--admin", help="Make an administrator.")] = False,
    password_stdin: _PasswordStdin = False,
    url: _Url = DEFAULT_URL,
    data_dir: DataDir = None,
    database: Database = None,
) -> None:
    """Add a person."""
    from axicon_server.accounts import shell
    from axicon_server.accounts import users as people

    password_hash = shell.hash_from_stdin() if password_stdin else None
    with shell.administering(data_dir, database, create=True) as visit:
        new = people.NewUser(username=name, admin=admin)
        if password_hash:
            with visit.writing() as view:
                people.add_user(view, new, password_hash)
        else:
            typer.echo(people.invite_user(visit, new, _address(context, url, visit)).link)


@users.command("reset")
def reset_user(
    context: typer.Context,
    name: _Name,
    password_stdin: _PasswordStdin = False,
    url: _Url = DEFAULT_URL,
    data_dir: DataDir = None,
    database: Database = None,
) -> None:
    """Replace a person's password, and end their sessions and keys."""
    from axicon_server.accounts import shell
    from axicon_server.accounts import users as people

    password_hash = shell.hash_from_stdin() if password_stdin else None
    with shell.administering(data_dir, database) as visit:
        address = _address(context, url, visit)
        if invitation := people.reset_user(visit, name, address, password_hash):
            typer.echo(invitation.link)


@users.command("list")
def list_users(data_dir: DataDir = None, database: Database = None) -> None:
    """List the people."""
    from axicon_server.accounts import shell
    from axicon_server.accounts import users as people

    with shell.administering(data_dir, database) as visit:
        for user in people.list_users(visit):
            marks = [mark for mark in ("admin", "disabled", "invited") if getattr(user, mark)]
            typer.echo("\t".join([user.username, *marks]))


@users.command("disable")
def disable_user(name: _Name, data_dir: DataDir = None, database: Database = None) -> None:
    """Shut a person out, and end their sessions, keys and links. Their studies stay."""
    _set_disabled(name, data_dir, database, disabled=True)


@users.command("enable")
def enable_user(name: _Name, data_dir: DataDir = None, database: Database = None) -> None:
    """Let a disabled person in again."""
    _set_disabled(name, data_dir, database, disabled=False)


def _set_disabled(
    name: str, data_dir: Path | None, database: str | None, *, disabled: bool
) -> None:
    from axicon_server.accounts import shell
    from axicon_server.accounts import users as people

    with shell.administering(data_dir, database) as visit:
        user = people.change_user(visit, name, people.UserChange(disabled=disabled))
    if user.stranded_studies:
        typer.echo(
            f"Nobody else owns {user.stranded_studies} of the studies of {user.username}. "
            "Pass them on with `axicon users transfer`.",
            err=True,
        )


@users.command("transfer")
def transfer_studies(
    name: _Name,
    successor: Annotated[str, typer.Argument(help="Who takes their place.")],
    data_dir: DataDir = None,
    database: Database = None,
) -> None:
    """Give every study that a person owns to another."""
    from axicon_server.accounts import shell
    from axicon_server.accounts import users as people

    with shell.administering(data_dir, database) as visit:
        n_studies = people.transfer_studies(visit, name, successor).n_studies
    typer.echo(f"Transferred {n_studies} {'study' if n_studies == 1 else 'studies'}.")


@keys.command("create")
def create_key(
    name: Annotated[
        str, typer.Argument(help="A person's name or, with --station, a scanner's id.")
    ],
    station: Annotated[bool, typer.Option("--station", help="Make a station's key.")] = False,
    label: Annotated[str, typer.Option(help="What the key is for.")] = "",
    days: Annotated[float | None, typer.Option(help="By default it does not expire.")] = None,
    data_dir: DataDir = None,
    database: Database = None,
) -> None:
    """Print a new key, and nothing else. It cannot be shown again."""
    from axicon_server.accounts import keys as keyring
    from axicon_server.accounts import shell

    with shell.administering(data_dir, database, create=station) as visit:
        new = keyring.NewKey(label=label, days=days, scanner_id=name if station else None)
        typer.echo(keyring.create_key(visit, new, name).secret)


@keys.command("list")
def list_keys(data_dir: DataDir = None, database: Database = None) -> None:
    """List each key's id, holder, expiry and label."""
    from axicon_server.accounts import keys as keyring
    from axicon_server.accounts import shell

    with shell.administering(data_dir, database) as visit:
        for key in keyring.list_keys(visit):
            expires = f"{key.expires:%Y-%m-%d %H:%M} UTC" if key.expires else "never"
            typer.echo(
                f"{key.id}\t{key.username or f'station {key.scanner_id}'}\t{expires}\t{key.label}"
            )


@keys.command("links")
def list_links(data_dir: DataDir = None, database: Database = None) -> None:
    """List each read-only link's id, study, maker, expiry and label."""
    from axicon_server.accounts import shell
    from axicon_server.sharing.links import list_all_links

    with shell.administering(data_dir, database) as visit:
        for link in list_all_links(visit):
            expires, maker = f"{link.expires:%Y-%m-%d %H:%M} UTC", link.made_by or "unknown"
            typer.echo(f"{link.id}\t{link.study_id}\t{maker}\t{expires}\t{link.label}")


@keys.command("revoke")
def revoke_key(
    key_id: Annotated[str, typer.Argument(metavar="ID", help="A key's, or a link's.")],
    data_dir: DataDir = None,
    database: Database = None,
) -> None:
    """Revoke a link, or a key and all that was made with it, and close what they have open."""
    from axicon_server.accounts import keys as keyring
    from axicon_server.accounts import shell
    from axicon_server.sharing import links

    with shell.administering(data_dir, database) as visit:
        if any(link.id == key_id for link in links.list_all_links(visit)):
            links.revoke_any_link(visit, key_id)
        else:
            keyring.revoke_key(visit, key_id)
