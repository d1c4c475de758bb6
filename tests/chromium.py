"""Headless Chromium, driven through its DevTools protocol on a pair of pipes."""

import base64
import json
import os
import select
import shutil
import subprocess
from contextlib import contextmanager

import pytest

PATIENCE = 180  # seconds without a message


@contextmanager
def chromium(profile):
    """A browser with one tab, whose files go to the folder `profile`."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("install chromium to test the pages")
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--mute-audio", "--remote-debugging-pipe"]
    options += ["--disable-background-networking", "--disable-component-update", "--no-first-run"]
    options += [
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--disable-dev-shm-usage",
        f"--user-data-dir={profile}",
    ]
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", program, *options]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            tab = Tab(process)
            yield tab
            tab.close()
            process.wait(PATIENCE)
        finally:
            process.kill()


class Tab:
    def __init__(self, process):
        self._process, self._unread, self._count, self._session = process, bytearray(), 0, {}
        self.events = []
        target = self.send("Target.createTarget", url="about:blank")
        self._session = self.send("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.send(f"{domain}.enable")
        self.send(
            "Emulation.setDeviceMetricsOverride", width=1200, height=700, deviceScaleFactor=1, mobile=False
        )

    def send(self, method, **params):
        self._count += 1
        message = {"id": self._count, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        while (answer := self._next()).get("id") != self._count:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def _next(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], PATIENCE)[0], "Chromium does not answer"
            block = os.read(self._process.stdout.fileno(), 1 << 20)
            assert block, "Chromium has ended"
            self._unread += block
        text, _, self._unread = self._unread.partition(b"\0")
        if "method" in (message := json.loads(text)):
            self.events.append(message)
        return message

    def close(self):
        self._process.stdin.write(json.dumps({"id": 0, "method": "Browser.close"}).encode() + b"\0")

    def open(self, path):
        self.events.clear()
        self.send("Page.navigate", url=path.as_uri())
        while not self._seen("Page.loadEventFired"):
            self._next()

    def _seen(self, method):
        return [event["params"] for event in self.events if event["method"] == method]

    def requests(self):
        """All but those for what the page itself holds."""
        urls = (own["request"]["url"] for own in self._seen("Network.requestWillBeSent"))
        return [url for url in urls if not url.startswith("data:")]

    def errors(self):
        logged = [own["entry"] for own in self._seen("Log.entryAdded") if own["entry"]["level"] == "error"]
        return logged + self._seen("Runtime.exceptionThrown")

    def value(self, expression):
        answer = self.send("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def until(self, condition):
        look = f"const look = () => ({condition}) ? done() : setTimeout(look, 10)"
        self.value(f"new Promise(done => {{ {look}; look() }})")

    def click(self, element, shift=False):
        """With the mouse, on the element that a JavaScript expression gives."""
        self.value(f"{element}.scrollIntoView({{block: 'nearest'}})")
        self.value("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        box = self.value(f"{element}.getClientRects()[0].toJSON()")
        place = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2, "modifiers": 8 * shift}
        for kind in ("mousePressed", "mouseReleased"):
            self.send("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)

    def press(self, key):
        for kind in ("keyDown", "keyUp"):
            self.send("Input.dispatchKeyEvent", type=kind, key=key)

    def picture(self):
        return base64.b64decode(self.send("Page.captureScreenshot")["data"])
