"""[data.NAME]: a property that varies in space, from a file or from an array of the mesh file."""

from poroelastic.case import reading, values
from poroelastic.case.names import record_keys
from poroelastic.case.on_mesh import ANY_Z, HEIGHT, array_node
from poroelastic.case.reading import Context, Reader, Table, choice, list_of
from poroelastic.errors import InputError
from poroelastic.expressions import tree, units
from poroelastic.expressions.tree import Node, Operation
from poroelastic.records.interpolants import Layers
from poroelastic.records.memory import Memory
from poroelastic.records.record import read_record
from poroelastic.records.samples import AXES, Layout, Samples, read_samples

_OF_A_FILE: dict[str, Reader[object]] = {
    **record_keys.OF_A_FILE,
    "axes": list_of(choice(*AXES), or_one=True),
    "surface": values.number("m"),
    "length_unit": reading.text,
}
_KEYS: dict[str, Reader[object]] = {
    "file": reading.existing_file,
    "array": reading.tag,
    "component": values.integer(0, 1_000_000),
    "unit": reading.text,
    **_OF_A_FILE,
}
_MEMORY = Memory[tuple[Samples, list[str]]]()


def define_data(name: str, raw: object, key: str, context: Context) -> Node:
    known = len(context.problems)
    table = Table(raw, key, context, _KEYS)
    table.one_of("file", "array")
    if table.lacks("file"):
        table.forbid(_OF_A_FILE, "is for data from a file. Remove it.")
    else:
        table.forbid(["component"], "is for an array of the mesh file. Use columns.")
    if table["columns"] and not 2 <= len(table["columns"]) <= 4:
        table.refuse("columns", "must name one to three coordinates, and then the value.")
    # A surface that uses a refused constant is None, with no problem of its own.
    if len(context.problems) > known or any(table[word] is None for word in table.given(*_KEYS)):
        raise InputError()
    node, dimension = _from_file(name, table) if table["file"] else _from_array(name, table)
    if dimension is not None:
        context.dimensions[name] = dimension
    return node


def _from_file(name: str, table: Table) -> tuple[Node, units.Dimension | None]:
    context, key, surface = table.context, record_keys.file_key(table), table["surface"]
    told = {word: table[word] for word in ("columns", "axes", "unit", "length_unit")}
    dialect, layout = record_keys.dialect_of(table), Layout(**told, has_surface=surface is not None)

    def read() -> tuple[Samples, list[str]]:
        record = read_record(table["file"], key, dialect, [])
        return read_samples(record, layout), record.notices

    samples, notices = _MEMORY.recall(table["file"], key, (dialect, layout), read)
    context.notices += notices
    context.information.append(samples.information)
    context.uses_units |= samples.uses_units
    if samples.axes[-1] == "z" and (len(samples.axes) < 3 or not samples.function.is_flat):
        context.misfits[2].append(
            f"{key}: has a column z, but the mesh is 2D. Choose the columns with `columns`, or "
            'say what they stand for, as in axes = ["x", "y"].'
        )
    elif "y" in samples.axes and samples.axes[-1] in ("height", "depth"):
        context.misfits[2].append(
            f"{key}: has both y and a {samples.axes[-1]}, but the mesh is 2D. Leave one out."
        )
    arguments = {axis: tree.variable(axis) for axis in "xy"} | {"z": ANY_Z}
    arguments["height"] = HEIGHT
    arguments["depth"] = tree.apply("-", tree.number(surface or 0), HEIGHT)
    operation = Operation(f"{name}#{samples.function.digest}", samples.function, len(samples.axes))
    node = tree.apply(operation, *(arguments[axis] for axis in samples.axes))
    if isinstance(samples.function, Layers):
        # With `floor` in the tree, the checks of a mesh find the borders as they do any switch.
        level = Operation(f"{name}#level", samples.function.level)
        node = tree.apply(level, tree.apply("floor", node))
    return node, samples.dimension


def _from_array(name: str, table: Table) -> tuple[Node, units.Dimension | None]:
    array, component = table.context.mesh_arrays[table.key] = table["array"], table["component"]
    # The values themselves are a part of the mesh's fingerprint.
    label = f"{name}#{array}" + ("" if component is None else f"[{component}]")
    node = array_node(label, table.key)
    unit = table.context.unit(table["unit"] or "1", f"{table.key}.unit")
    if unit == units.Unit():
        return node, None
    table.context.uses_units = True
    node = tree.apply("*", tree.number(unit.factor), node)
    return tree.apply("+", node, tree.number(unit.offset)) if unit.offset else node, unit.dimension
