"""The fitted block's fields as VTU files."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import meshio

from cardiac.core.block import MODES
from cardiac.core.errors import InputError
from cardiac.inference.prediction.deformation import fitted_deformations
from cardiac.inference.result import Result, require_result
from cardiac.support.arguments import as_path
from cardiac.support.outputs import VTU, check_writable, write_output
from cardiac.support.workers import Scheduler


def write_paraview(
    fit: Result,
    folder: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: Scheduler = None,
) -> list[Path]:
    """Write ``MODE.vtu`` for each mode of a fit, at the largest strain of its data.

    A file holds the undeformed block, the ``displacement`` in mm, the entries ``C_ff`` to
    ``C_sn`` of the right Cauchy-Green tensor and, on a mesh, the ``pressure`` in kPa.

    Args:
        fit: A result of ``fit`` or ``read_fit``. Its model is solved once more.
        folder: Made if it does not exist. An earlier fit's files in it are replaced or removed.
        jobs: As for ``fit``.
        scheduler: As for ``fit``.

    Returns:
        The files.

    Example:
        >>> fit = cardiac.fit("reconstructed-orthotropic", mesh="homogeneous")
        >>> cardiac.write_paraview(fit, "blocks")[0].name
        'FS.vtu'
    """
    require_result(fit)
    folder, paths = as_path(folder), []
    check_folder(folder)
    for each in fitted_deformations(fit, jobs=jobs, scheduler=scheduler):
        fields = {"displacement": each.displacement}
        fields |= {f"C_{ij}": each.component(ij) for ij in ("ff", "ss", "nn", "fs", "fn", "sn")}
        if each.pressure is not None:
            fields["pressure"] = each.pressure
        paths.append(folder / f"{each.mode}.vtu")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory() as drafts:  # meshio writes to a file alone
                draft = Path(drafts, "block.vtu")
                meshio.Mesh(each.nodes, [("tetra10", each.cells)], fields).write(draft)
                write_output(paths[-1], draft.read_bytes(), VTU, fit.data.sources)
        except OSError as error:
            raise InputError(f"Cannot write {paths[-1]}: {error.strerror}.") from error
    for earlier in set(check_folder(folder)) - set(paths):  # another specimen's
        earlier.unlink()
    return paths


def check_folder(folder: Path) -> list[Path]:
    """The files of modes that a folder holds. It is refused if one is not of our writing."""
    try:
        check_writable(folder / "FS.vtu")
        found = [path for mode in MODES if (path := folder / f"{mode}.vtu").exists()]
        foreign = [path for path in found if b'Name="C_ff"' not in path.read_bytes()]
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}.") from error
    if foreign:
        raise InputError(f"{foreign[0]} exists, and is not an earlier result. Name another folder.")
    return found
