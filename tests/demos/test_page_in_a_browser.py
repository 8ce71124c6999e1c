import html
import json
import re
import shutil
import subprocess

import pytest

FLAGS = [
    *("--headless", "--no-sandbox", "--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--allow-file-access-from-files", "--dump-dom"),
]
# The report runs no script, so a page around it does the looking.
VIEWER = """<iframe src="OstReport.html" width="400" onload="look(contentDocument)"></iframe>
<pre></pre>
<script>function look(page) { document.querySelector("pre").textContent = JSON.stringify({
  drawn: [...page.images].map(image => image.naturalWidth > 0),
  fetched: page.defaultView.performance.getEntriesByType("resource").length,
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  bold: page.querySelectorAll("b").length, text: page.body.innerText }) }</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_the_report_opens_offline(project, tmp_path):
    project.cli("init")
    project.edit("config.toml", "base = {", '"<b>x</b>" = {')
    project.edit("input.tpl", "{{base}}", "{{<b>x</b>}}")
    project.write("config.toml", project.read("config.toml") + "[statistics]\n")
    project.cli("run")
    project.cli("report")
    command = [
        "chromium",
        *FLAGS,
        f"--user-data-dir={tmp_path}/profile",
        project.write("v.html", VIEWER).as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    seen = json.loads(html.unescape(re.search(r"(?s)<pre>(.+)</pre>", shown)[1]))
    assert seen["drawn"] == [True] * 7
    assert (seen["fetched"], seen["overflow"], seen["bold"]) == (0, 0, 0)
    assert "<b>x</b>" in seen["text"]
    assert f"NSE {project.status()['best']['objective']:.5g}" in seen["text"]
