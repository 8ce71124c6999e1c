"""Bad disks, moved folders and unruly models. Each ends in recovery or a clear message."""

import random
import shutil
import subprocess

import pytest
from support import LAUNCHES, Project

from ostrich_hpc import OstrichError, load


@pytest.fixture
def disk(project):
    """The project's folder as a file system of its own. Calling this changes its options."""

    def mount(options):
        command = ["mount", "-t", "tmpfs", "-o", options, "tmpfs", project.folder]
        return subprocess.run(command, capture_output=True).returncode == 0

    if not mount("size=8m"):
        pytest.skip("needs the right to mount a tmpfs")
    yield lambda options: mount(f"remount,{options}") or pytest.fail("it could not be remounted")
    project.end_jobs()
    subprocess.run(["umount", "--lazy", project.folder], check=True)


def killed(project, budget=60, after=20):
    job = project.bowl(budget, before="sleep 0.01").start(LAUNCHES["serial"])
    project.wait_for_calls(after)
    project.kill(job)
    return load(project.folder).history.x


def goes_on_from(project, earlier, launch="serial"):
    project.command(LAUNCHES[launch])
    result = load(project.folder)
    assert result.state == "finished"
    assert result.history.x[: len(earlier)].tolist() == earlier.tolist()
    return result


@pytest.mark.parametrize("launch", LAUNCHES)
@pytest.mark.parametrize("when", ["before the start", "among the runs"])
def test_a_full_disk(project, disk, launch, when):
    earlier = killed(project, budget=400)
    job = None if when == "before the start" else project.start(LAUNCHES[launch])
    project.wait_for_calls(len(earlier) + (20 if job else 0))
    subprocess.run(["cp", "/dev/zero", project / "filler"], capture_output=True)
    output = project.finish(job or project.start(LAUNCHES[launch]), status=1)
    assert "No space left on device" in output
    assert "Traceback" not in output
    (project / "filler").unlink()
    result = goes_on_from(project, earlier, launch)
    assert (result.runs, result.failed_runs) == (400, 0)


def test_a_read_only_folder(project, disk):
    earlier = killed(project)
    disk("ro")
    for command in ("run", "report", "check"):
        output = project.cli(command, status=1)
        assert "Read-only file system" in output
        assert "Traceback" not in output
    assert project.status()["runs"] == len(earlier) == len(project.cli("export").splitlines()) - 1
    disk("rw")
    goes_on_from(project, earlier)


@pytest.mark.parametrize("name", ["OstCheckpoint.h5", "OstCheckpoint.journal"])
def test_damage_is_harmless_or_refused_and_never_misread(project, name):
    earlier, rng = killed(project), random.Random(1)
    if name.endswith("h5"):
        earlier = goes_on_from(project, earlier).history.x
    whole = (project / name).read_bytes()
    for _ in range(300):
        at, size = rng.randrange(len(whole)), rng.choice([1, 8, 512, len(whole)])
        junk = b"" if size == len(whole) else rng.randbytes(size)
        project.write(name, whole[:at] + junk + whole[at + size :])
        try:
            found = load(project.folder).history.x
        except OstrichError as error:
            assert name in str(error)
        else:
            assert found.tolist() == earlier[: len(found)].tolist()
            assert len(found) == len(earlier) or name.endswith("journal")


@pytest.mark.parametrize("transfer", [shutil.move, shutil.copytree])
def test_a_folder_that_was_moved_or_copied(project, tmp_path, transfer):
    earlier = killed(project)
    project.edit("model.sh", f"{project.folder}/", "../")
    transfer(project.folder, tmp_path / "else where")
    assert goes_on_from(Project(tmp_path / "else where"), earlier, "local").runs == 60
    assert not project.folder.exists() or load(project.folder).runs == len(earlier)


def test_a_copy_of_a_running_campaign_leaves_the_original_alone(project, tmp_path):
    job = project.bowl(400, before="sleep 0.02").start(LAUNCHES["serial"])
    project.wait_for_calls(10)
    subprocess.run(["cp", "-r", project.folder, tmp_path / "copy"])
    copy = Project(tmp_path / "copy")
    copy.bowl_model()
    goes_on_from(copy, load(copy.folder).history.x)
    project.finish(job)
    assert load(copy.folder).history.x.tolist() == load(project.folder).history.x.tolist()


@pytest.mark.parametrize("flag", ["--resume", "--fresh"])
def test_jobs_that_start_at_once(project, flag):
    project.bowl(150, before="sleep 0.05")
    jobs = [project.start([*LAUNCHES["serial"], flag]) for _ in range(4)]
    assert sorted(job.wait(120) for job in jobs) == [0, 2, 2, 2]
    assert len(project.calls()) == load(project.folder).runs == 150


@pytest.mark.parametrize("launch", LAUNCHES)
@pytest.mark.parametrize(
    "misdeed",
    [
        "trap '' TERM; sleep 600",
        "setsid sleep 600 & nohup sleep 600 & exit 1",
        "read answer || exit 1",
        "read answer < /dev/tty || exit 1",
        "yes | head -c 1000000; truncate -s 3G OstExeOut.txt; exit 1",
        "truncate -s 3G out.txt; exit 0",
    ],
    ids=["hangs", "leaves children", "asks", "asks the terminal", "prints 3 GB", "writes 3 GB"],
)
def test_an_unruly_model_costs_only_its_run(project, launch, misdeed):
    once = f"if mkdir {project.folder}/once 2> /dev/null; then {misdeed}; fi"
    project.bowl(12, before=once, model='timeout = 3\nwarn_on = "dry cell"')
    project.command(["prlimit", "--data=1500000000", *LAUNCHES[launch]])
    result = load(project.folder)
    assert (result.runs, result.failed_runs) == (12, 1)
    assert not project.processes()
