"""A private scan in the viewer: late answers, leaving the page, and a leaver's studies."""

from playwright.sync_api import expect

from tests.lab import eventually
from tests.web.console import Console, faults_of, press


def test_a_late_answer_cannot_shut_out_the_new_holder_who_is_told_when_they_leave(page, demo):
    with demo.client(demo.add_user("ada")) as ada, demo.client(demo.add_user("ben")) as ben:
        console, late = Console(page, demo, "ben"), []

        def hold(route):
            """The first question is answered at once, and the next only much later."""
            late.append((route, route.fetch()))
            if len(late) == 1:
                route.fulfill(response=late[0][1])

        page.route("**/scanners/demo/control", hold)
        ada.take_control("demo", seconds=600)
        ada.limit_watchers("demo", [])
        expect(console.state).to_have_text("Private")
        expect(page.get_by_role("button", name="Stop scanner")).to_be_enabled()
        eventually(lambda: page.wait_for_timeout(50) or len(late) > 1)
        ada.hand_over("demo", "ben")
        expect(page.locator(".holder")).to_have_text("You have control.")
        assert late[1][1].json()["may_watch"] is False
        late[1][0].fulfill(response=late[1][1])
        console.wait_for_frames()
        assert page.locator(".holder").text_content() == "You have control."

        notices = page.get_by_role("region", name="Your control of scanners")
        expect(notices).to_have_count(0)
        page.get_by_role("link", name="Studies").click()
        expect(notices).to_contain_text("Your private scan stops in")
        assert faults_of(page) == []
        ben.take_control("demo", seconds=1)
        expect(notices).to_contain_text("Your private scan was stopped")
        press(page, "Dismiss")
        expect(notices).to_have_count(0)
        page.get_by_role("link", name="Live").click()
        expect(page.locator(".notice")).to_contain_text("lost control of a private scan")
        press(page, "Start scanner")
        expect(page.get_by_label("Limit who watches")).to_be_checked()
        press(page, "Give it up")
        expect(page.locator(".holder")).to_have_text("Nobody has control.")


def test_a_tick_on_a_page_that_lags_does_not_let_a_removed_watcher_back(page, demo):
    names, lagging = ["cy", "di", "ed"], []
    for name in names:
        demo.add_user(name)

    def relay(socket):
        socket.connect_to_server().on_message(lambda news: lagging or socket.send(news))

    page.route_web_socket("**/scanners/demo/**", relay)
    with demo.client(demo.add_user("flo")) as flo:
        Console(page, demo, "flo")
        flo.take_control("demo", seconds=600)
        flo.limit_watchers("demo", names)
        expect(page.get_by_label("cy", exact=True)).to_be_checked()
        lagging.append(True)
        for name in names[:2]:
            with page.expect_response("**/watchers"):
                page.get_by_label(name, exact=True).click()
        assert flo.control("demo").watchers == ("ed",)
        flo.release_control("demo")


def test_a_tick_on_a_page_that_lags_does_not_let_a_removed_member_back(page, demo, lab):
    names = ["gus", "hal", "ida"]
    for name in names:
        demo.add_user(name)
    lab.accounts.set_group(lab.accounts.create_group("Lagging").name, names)
    demo.sign_in(page)
    page.clock.install()
    page.goto(f"{demo.url}/#/account")
    groups = page.get_by_role("region", name="Groups")
    expect(groups.get_by_label("hal")).to_be_checked()
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 1)  # The page polls no more.
    lab.accounts.set_group("Lagging", names[1:])
    with page.expect_response("**/groups/Lagging"):
        groups.get_by_label("hal").click()
    assert [list(group.members) for group in lab.accounts.groups()] == [["ida"]]


def test_an_administrator_sees_a_leavers_links_and_is_offered_their_studies(page, demo, lab):
    with demo.client(demo.add_user("leaver")) as leaver:
        leaver.create_link((study := leaver.create_study("Left behind")).id)
    demo.sign_in(page)
    page.goto(f"{demo.url}/#/account")
    expect(page.get_by_role("region", name="Read-only links")).to_contain_text("by leaver")
    people = page.get_by_role("region", name="People")
    row = people.get_by_role("listitem").filter(has=page.locator("strong", has_text="leaver"))
    row.get_by_role("button", name="Disable").click()
    row.get_by_label("Nobody else owns 1 of leaver's studies").select_option("admin")
    assert faults_of(page) == []
    press(page, "Transfer their studies")
    expect(row.locator("form")).to_have_count(0)
    assert [member.name for member in lab.members(study.id)] == ["admin"]
    page.get_by_role("link", name="Log").click()
    page.get_by_label("Person").select_option("leaver")
    expect(page.locator("tbody")).to_contain_text("Disabled leaver")
