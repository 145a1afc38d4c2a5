"""A report as Chromium draws it, and as a reader sees its text."""

import html
import os
import re
import shutil
import subprocess

import pytest

from pipelines.outputs import store
from pipelines.outputs.report import render

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync --virtual-time-budget=10000 --enable-logging=stderr --dump-dom"
)
# What a test's script may call.
_HANDS = """
const choose = (selector, value) => {
  const select = document.querySelector(selector);
  select.value = value;
  select.dispatchEvent(new Event("change"));
};
"""


def source(out):
    """The page of the latest run, without the library that draws its charts."""
    return render(store.Run.latest(out), library=str)


def rendered(page, script="", width=1280):
    """The document once `script` has run, without the views that wait and the charts' rows."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("Chromium is not installed")
    driven = page.with_name("driven.html")
    driven.write_text(f"{page.read_text(encoding='utf-8')}<script>{_HANDS}{script}</script>", encoding="utf-8")
    flags = [*_FLAGS.split(), f"--user-data-dir={page.parent / 'profile'}", f"--window-size={width},900"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    done = subprocess.run([chromium, *flags, driven.as_uri()], capture_output=True, text=True, timeout=120)
    assert not [line for line in done.stderr.splitlines() if "CONSOLE" in line and "WARN " not in line]
    main = done.stdout[done.stdout.index("<main") : done.stdout.index("</main>")]
    return re.sub(r"<(template|script)\b.*?</\1>", "", main, flags=re.DOTALL)


def part(page, name):
    """From the element of this id to the next that has one."""
    return re.split(r'<(?:section|div|ul)[^>]* id="', page.split(f' id="{name}"', 1)[1])[0].split(">", 1)[1]


def view(page, label):
    """In a page's source."""
    return page.split(f'<template data-label="{html.escape(label)}">', 1)[1].split("</template>")[0]


def text(markup):
    """With " | " between the cells of a table."""
    markup = re.sub(r"<script\b.*?</script>", "", markup, flags=re.DOTALL)
    markup = re.sub(r"</t[dh]>\s*(?=<t[dh])", " | ", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"</?(a|b|code)\b[^>]*>", "", markup))).split())
