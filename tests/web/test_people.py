"""Two people, each in a browser of their own."""

import re

import pytest
from playwright.sync_api import expect

from tests.lab import PASSWORD, Server
from tests.scenes import MM
from tests.web.console import Console, Picture, press

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def keys(shared_demo):
    return {name: shared_demo[0].add_user(name) for name in ("ada", MARKUP)}


@pytest.fixture
def study(demo, keys, cine):
    with demo.client(keys["ada"]) as ada:
        study = ada.create_study(f"Of {MARKUP}")
        ada.add_note(study.id, f"On {MARKUP}")
        ada.wait(ada.submit(ada.upload(study.id, cine).id).id)
        return study


def choose_password(page):
    page.get_by_label("New password").fill(PASSWORD)
    page.get_by_label("The same again").fill(PASSWORD)
    press(page, "Save and sign in")


def test_from_the_first_run_to_a_colleague_who_is_disabled(page, other_page, tmp_path):
    with Server("serve", "--workers", 0, data_dir=tmp_path) as server:
        page.goto(re.search(r"once:\s+(\S+)", server.output)[1])
        page.get_by_label("Name").fill("Head")
        choose_password(page)
        page.get_by_role("link", name="Head").click()
        assert "key=" not in page.url
        assert page.evaluate("document.cookie") == ""
        page.get_by_label("A new person's name").fill("Student")
        press(page, "Invite")

        other_page.goto(page.get_by_label("Send this link to Student").input_value())
        choose_password(other_page)
        other_page.get_by_role("link", name="Student").click()
        press(other_page, "Make a key")
        with server.client(other_page.get_by_label("The new key").input_value()) as student:
            student.create_study("By a script")
        expect(other_page.get_by_role("region", name="People")).to_have_count(0)
        press(other_page, "Sign out")
        for password in ("a wrong guess", PASSWORD):
            other_page.get_by_label("Name").fill("student")
            other_page.get_by_label("Password", exact=True).fill(password)
            press(other_page, "Sign in")
            if password != PASSWORD:
                expect(other_page.get_by_role("alert")).to_contain_text("is wrong")
        expect(other_page.get_by_role("link", name="Student")).to_be_visible()

        page.get_by_label("A new group's name").fill("Flow")
        press(page, "Add a group")
        with page.expect_response("**/groups/Flow"):  # The log below is in this order.
            page.get_by_role("region", name="Groups").get_by_label("Student").click()
        row = (
            page.get_by_role("region", name="People")
            .get_by_role("listitem")
            .filter(has_text="Student")
        )
        row.get_by_role("button", name="Disable").click()
        expect(other_page.get_by_role("heading", name="Sign in")).to_be_visible()
        page.get_by_role("link", name="Log").click()
        page.get_by_label("Kind").select_option("account")
        expect(page.locator("tbody tr")).to_contain_text(["Disabled Student", "Flow to: Student"])
        expect(page.locator("tbody")).not_to_contain_text("Signed in")


def test_the_demos_link_opens_straight_into_the_scan(page, demo):
    page.goto(demo.link)
    expect(page.locator(".state")).to_have_text("Live")
    page.reload()
    expect(page.locator(".state")).to_have_text("Live")


def test_a_shared_study_opens_cannot_be_deleted_and_vanishes(page, other_page, demo, study):
    demo.sign_in(page, "ada")
    demo.sign_in(other_page, MARKUP)
    page.goto(f"{demo.url}/#/studies/{study.id}")
    other_page.goto(f"{demo.url}/#/studies")
    expect(other_page.locator("main")).to_contain_text("There is no study yet")

    page.get_by_label("Share with").select_option(label=MARKUP)
    press(page, "Share")
    other_page.get_by_role("link", name=f"Of {MARKUP}").click()
    expect(Picture(other_page).canvas).to_have_attribute("data-frame", "0")
    expect(other_page.get_by_role("region", name="Study")).to_contain_text(f"On {MARKUP}")
    expect(other_page.locator("nav")).to_contain_text(MARKUP)
    expect(other_page.get_by_role("button", name=re.compile("Delete|Reprocess"))).to_have_count(0)
    delete = "(id) => fetch(`api/v1/studies/${id}`, {method: 'DELETE'}).then((r) => r.status)"
    assert other_page.evaluate(delete, study.id) == 403

    press(page, f"Remove {MARKUP}")
    expect(other_page.get_by_role("alert")).to_contain_text("There is no study")
    expect(other_page.locator("canvas")).to_have_count(0)
    page.get_by_role("link", name="Who did what").click()
    expect(page.locator("tbody")).to_contain_text(f"Removed {MARKUP}")
    assert page.locator("img").count() == other_page.locator("img").count() == 0


def test_a_link_shows_the_study_to_a_stranger_until_it_is_revoked(page, other_page, demo, study):
    demo.sign_in(page, "ada")
    page.goto(f"{demo.url}/#/studies/{study.id}")
    press(page, "Make a read-only link")
    other_page.goto(link := page.get_by_label("Anyone with this link").input_value())
    for _ in range(2):
        expect(Picture(other_page).canvas).to_have_attribute("data-frame", "0")
        expect(other_page.locator("body")).not_to_contain_text(re.compile(r"\bada\b"))
        other_page.reload()
    expect(Picture(other_page).canvas).to_have_attribute("data-frame", "0")
    press(page, "Revoke")
    expect(other_page.get_by_role("alert")).to_contain_text("was revoked")
    other_page.goto(link)
    expect(other_page.locator("main")).to_contain_text("expired or revoked")


def test_one_drives_and_the_other_watches_until_control_is_handed_over(
    page, other_page, demo, keys
):
    ada, other = Console(page, demo, "ada"), Console(other_page, demo, MARKUP)
    ada.set("Angles", 3)
    expect(other_page.locator("aside")).to_contain_text("3 plane waves")
    expect(other_page.locator(".holder")).to_have_text("ada has control.")
    expect(page.locator(".present")).to_have_text(f"Watching: {MARKUP}, ada")
    expect(other_page.get_by_label("Angles", exact=True)).to_be_disabled()
    press(other_page, "Take control")
    expect(other_page.get_by_role("alert")).to_contain_text("Ask them to hand it over")

    other.freeze()
    ada.wait_for_frames()
    _, grid = ada.ruled()
    ada.canvas.hover(position={"x": 100, "y": 200})
    mark, box = other_page.locator(".mark").bounding_box(), other.canvas.bounding_box()
    _, seen = other.ruled()
    column, row = (round(mark[a] + mark["width"] / 2 - box[a]) for a in "xy")
    assert (seen.x[column], seen.z[row]) == pytest.approx((grid.x[100], grid.z[200]), abs=0.1 * MM)
    press(other_page, "Freeze Space")

    page.get_by_label("Limit who watches").click()
    expect(other_page.locator(".notice")).to_contain_text("This scan is private")
    expect(other_page.locator("canvas")).to_have_count(0)
    page.get_by_label(MARKUP).click()
    other.wait_for_frames()
    press(other_page, "Stop scanner")
    expect(page.locator(".notice")).to_contain_text(f"{MARKUP} stopped the scanner")
    press(page, "Start scanner")
    press(page, f"Hand over to {MARKUP}")
    other.set("Angles", 5)
    expect(page.locator("aside")).to_contain_text("5 plane waves")
    expect(page.get_by_label("Angles", exact=True)).to_be_disabled()
    press(other_page, "Give it up")
    expect(page.locator(".holder")).to_have_text("Nobody has control.")
