"""What a person does and sees at the viewer."""

import io
import re

import numpy as np
import PIL.Image
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import axicon
from tests.lab import ADMIN, eventually
from tests.scenes import MM


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def faults_of(page):
    """Return the serious and the critical faults that axe-core finds."""
    return [
        f"{rule['id']}: {node['html'][:200]} {node['failureSummary']}"
        for rule in Axe().run(page).response["violations"]
        if rule["impact"] in ("serious", "critical")
        for node in rule["nodes"]
    ]


def figure(page, name):
    """Return one of the chosen measurement's figures, in the unit that it is shown in."""
    text = page.locator(f'.measurements dt:text-is("{name}") + dd').text_content()
    return float(re.match(r"-?[\d.]+", text.replace("−", "-").replace(",", ""))[0])


class Picture:
    """An image and its rulers: the page's only one, or the one `within` a part of it."""

    def __init__(self, page, within=None):
        self.page, self.within = page, within or page
        self.canvas = self.within.locator("canvas[data-frame]")

    def frame_number(self):
        return int(self.canvas.get_attribute("data-frame"))

    def grey(self):
        """Return a screenshot of the image."""
        with PIL.Image.open(io.BytesIO(self.canvas.screenshot())) as picture:
            return np.array(picture.convert("L"), float)

    def ruled(self):
        """Return the screenshot, and the grid that the rulers' labels give its pixels."""
        grey, box, axes = self.grey(), self.canvas.bounding_box(), {}
        for name, side, along, size, count in (
            ("x", "top", "x", "width", grey.shape[1]),
            ("z", "left", "y", "height", grey.shape[0]),
        ):
            ticks = self.within.locator(f".ruler.{side} g:has(text)").all()
            assert len(ticks) >= 3
            values = [float(tick.text_content().replace("−", "-")) * MM for tick in ticks]
            lines = [tick.locator("line").bounding_box() for tick in ticks]
            fit = np.polyfit([line[along] + line[size] / 2 for line in lines], values, 1)
            axes[name] = np.polyval(fit, np.floor(box[along]) + 0.5 + np.arange(count))
        return grey, axicon.Grid(**axes)


class Console(Picture):
    def __init__(self, page, server, username=ADMIN):
        super().__init__(page)
        self.state = page.locator(".state")
        server.sign_in(page, username)
        page.goto(server.url)
        self.wait_for_frames()

    def wait_for_frames(self, count=4):
        """Wait for more frames than can be on their way."""
        expect(self.state).to_have_text("Live")
        seen = set()
        eventually(lambda: seen.add(self.frame_number()) or len(seen) > count)

    def freeze(self):
        self.page.keyboard.press("Space")
        expect(self.state).to_have_text("Frozen")
        expect(self.page.locator(".readout")).to_contain_text("Frame rate0.0 /s")

    def set(self, label, value):
        """Move a slider, or choose a button if `value` is None."""
        control = self.page.get_by_label(label, exact=True)
        if value is None:
            control.check()
        else:
            control.fill(str(value))
