"""An open project. It holds no settings: tetrafade.toml is read afresh, as a person may edit it."""

import hashlib
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from tetrafade._errors import UsageError
from tetrafade._version import VERSION
from tetrafade.app.projects.commands import Commands
from tetrafade.project import file
from tetrafade.project.contents import nearness
from tetrafade.project.drives import Checked, checked
from tetrafade.project.options import values_of

Role = Literal["counted", "before", "skip"]
TRIAL = "logs/trial-"  # how the name of a simulator's log begins


class Workspace:
    def __init__(self, folder: Path, commands: Commands) -> None:
        self.folder, self.commands = folder, commands
        self.lock = threading.RLock()  # one action at a time, whatever the number of browsers

    def settings(self) -> Checked:
        return self._checked(file.read_project(self.folder))

    def edit(self, changes: Iterable[file.Change]) -> None:
        """Saves the changes, unless `analyze` or `capture` would refuse them."""
        with self.lock:
            project, text = file.edited(self.folder, changes)
            try:
                settings = self._checked(project)
            except UsageError as error:  # the user is looking at a form, not at the file
                raise UsageError(str(error).rpartition("] ")[2]) from error
            self.commands.check_settings(settings.values)
            for own in [{}, *settings.readings.values()]:
                self.commands.read_options({**settings.values, **own})
            file.write_whole(project.file, text.encode())

    def name_of(self, path: Path) -> str:
        """As the project's file has it."""
        return (
            path.relative_to(self.folder) if path.is_relative_to(self.folder) else path
        ).as_posix()

    def roles(self) -> dict[str, Role]:
        """Each log of the folder, by name."""
        settings, found = self.settings(), dict[str, Role]()
        skip, before = (settings.values.get(key, ()) for key in ("skip", "before"))
        for path in settings.contents().logs:
            role: Role = "before" if nearness(path, before) else "counted"
            found[self.name_of(path)] = "skip" if nearness(path, skip) else role
        return found

    def set_roles(self, wanted: dict[str, Role]) -> None:
        with self.lock:
            roles, values = self.roles(), self.settings().values
            if unknown := next((name for name in wanted if name not in roles), None):
                raise UsageError(f"{unknown}: is not a log of this project. Reload the page.")
            changes: list[file.Change] = []
            for key in ("before", "skip"):
                logs = [name for name, role in (roles | wanted).items() if role == key]
                if logs != [name for name, role in roles.items() if role == key]:
                    outside = [
                        p.as_posix() for p in values.get(key, ()) if not nearness(p, [self.folder])
                    ]
                    own = self.folder.as_posix() + "/"
                    changes.append(
                        (("analyze", key), [p.removeprefix(own) for p in outside] + logs or None)
                    )
            if changes:
                self.edit(changes)

    def gone(self) -> list[str]:
        """The logs that the project's file speaks of, and that are no longer there."""
        project = self.settings().project
        named = [*project.files, *_listed(project.analyze.get("before", []))]
        return [name for name in dict.fromkeys(named) if not project.path(name).exists()]

    def forget(self, name: str) -> None:
        before = _listed(self.settings().project.analyze.get("before", []))
        kept = [each for each in before if each != name]
        self.edit([(("files", name), None), (("analyze", "before"), kept or None)])

    def keep_trials_apart(self) -> None:
        """Leaves the simulator's logs out of a project that has real ones."""
        roles = self.roles()
        if any(role != "skip" and not name.startswith(TRIAL) for name, role in roles.items()):
            self.set_roles({name: "skip" for name in roles if name.startswith(TRIAL)})

    def fingerprint(self, but: str = "") -> str:
        """Changes whenever a result could."""
        settings = self.settings()
        project = settings.project
        paths = [
            p for p in [*settings.contents().logs, *sorted(settings.referred_to)] if p.exists()
        ]
        states = [(self.name_of(p), (s := p.stat()).st_size, s.st_mtime_ns) for p in paths]
        state = project.analyze, project.files, project.floors, [s for s in states if s[0] != but]
        return hashlib.sha256(repr((VERSION, state)).encode(errors="replace")).hexdigest()

    def _checked(self, project: file.Project) -> Checked:
        values_of(project, "[capture]", project.capture, self.commands.capture)
        return checked(project, self.commands.analyze)


def _listed(written: object) -> list[str]:
    return list(map(str, written if isinstance(written, list) else [written]))
