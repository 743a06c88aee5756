"""Flows in time, as ParaView reads them."""

from os import PathLike
from pathlib import Path
from xml.etree import ElementTree

from ...io.writing import replacing
from .flow import Flow


class Series:
    """A ParaView collection: ``wake.pvd``, which lists the VTU files of the folder ``wake``.

    It is whole after every `add`, so it opens even if the run is killed. An older series of that
    name is replaced, unless the run starts at one of its times: then it goes on from there.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._path = Path(path)
        if self._path.suffix.lower() != ".pvd":
            raise ValueError(f"A series is a .pvd file, such as wake.pvd, not {self._path.name}.")
        self._folder = self._path.with_suffix("")
        self._folder.mkdir(parents=True, exist_ok=True)
        self._times: list[float] = []

    def add(self, flow: Flow) -> None:
        """Save a flow at its ``time``. Steady flows are counted 0, 1, 2, ..."""
        times = self._times or self._earlier(flow.start_time)
        time = float(len(times) if flow.time is None else flow.time)
        if times and time <= times[-1]:
            raise ValueError(
                f"{self._path} has reached t = {times[-1]:g}, so it cannot take t = {time:g}. Add "
                "flows in the order of their times, or start another Series."
            )
        if not self._times and self._path.exists():
            self._list(times)  # so that no old time is listed with a new file
        flow.save(self._path.parent / self._file(len(times)))
        self._list([*times, time])
        self._times = [*times, time]

    def _file(self, index: int) -> str:
        return f"{self._folder.name}/{index:05}.vtu"

    def _earlier(self, start: float | None) -> list[float]:
        """The times that an older series has up to ``start``, if that is one of them."""
        try:
            entries = list(ElementTree.parse(self._path).iter("DataSet"))
            times = [float(entry.attrib["timestep"]) for entry in entries]
        except (OSError, KeyError, ValueError, ElementTree.ParseError):
            return []
        is_ours = all(entry.get("file") == self._file(i) for i, entry in enumerate(entries))
        return times[: times.index(start) + 1] if is_ours and start in times else []

    def _list(self, times: list[float]) -> None:
        root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
        collection = ElementTree.SubElement(root, "Collection")
        for index, time in enumerate(times):
            ElementTree.SubElement(
                collection, "DataSet", timestep=repr(time), file=self._file(index)
            )
        ElementTree.indent(root)
        with replacing(self._path) as draft:
            ElementTree.ElementTree(root).write(draft, "utf-8", xml_declaration=True)
