"""Finding a table's header, and the columns in it."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pm_scheduling.io.cells import Row, Sheet, column_letters, text_of
from pm_scheduling.problems.validation import listed, shown

HEADER_ROWS = 30  # how far down a header may be

# Each column's headings, in groups from the plainest to the vaguest, as `plain_heading` leaves them.
Headings = Mapping[str, Sequence[str]]
JOB_NAME = (
    "job jobs 工件 作业 任务",
    "jobname jobid jobno jobnumber 工件名称 工件名 工件号 工件编号 作业名称 作业号 作业编号 任务名称 任务编号",
    "task taskname taskid order orderid orderno ordernumber workorder 订单 订单号 工单 工单号",
    "name id 名称 编号",
    "no number j 序号",
)
JOB_COLUMNS: Headings = {
    "job": JOB_NAME,
    "processing": (
        "processing processingtime processtime proctime 加工时间 加工时长 加工工时 处理时间",
        "duration runtime ptime p pj 工时 时长",
        "time hours length",
    ),
    "due": (
        "due duedate duetime 交货期 交期 交付期 交货时间 交货日期",
        "deadline d dj 工期 截止时间 截止日期 到期时间",
    ),
    "weight": ("weight weights 权重 权值", "w wj tardinessweight penalty", "priority importance 优先级"),
}
SETUP_COLUMNS: Headings = {
    "from": ("from fromjob 从 前序工件 前工件", "previous predecessor before source i 前序 紧前工件"),
    "to": ("to tojob 到 至 后序工件 后续工件 后工件", "next successor after target j 后序 后续 紧后工件"),
    "time": (
        "time setup setuptime changeover changeovertime 准备时间 换型时间 切换时间 调整时间 设置时间",
        "duration hours value s 时间",
    ),
}
MAINTENANCE_COLUMNS: Headings = {
    "name": ("name 名称", "type maintenance maintenancetype 类型 维护类型 维护"),
    "duration": ("duration maintenancetime 时长 维护时长 维护时间", "time 时间"),
    "period": ("period interval 周期 维护周期 周期时长",),
    "cost": ("cost 成本 维护成本 费用",),
}
_UNITS = {
    "seconds": "s sec secs second seconds 秒",
    "minutes": "min mins minute minutes 分 分钟",
    "hours": "h hr hrs hour hours 时 小时",
    "days": "d day days 天 日",
    "weeks": "wk week weeks 周",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}


def _split_heading(cell: Any) -> tuple[str, str | None]:
    text, unit = unicodedata.normalize("NFKC", text_of(cell)[:200]).casefold(), None
    for suffix in (re.search(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$", text), re.search(r"(?:[_ ]in)?[/_ ]([^\W_]+)$", text)):
        if suffix and suffix.start() > 0 and (suffix[1].strip() in _UNIT_OF or suffix[0][-1] in ")]"):
            text, unit = text[: suffix.start()], _UNIT_OF.get(suffix[1].strip())
            break
    return re.sub(r"[\W_]+", "", text), unit


def plain_heading(cell: Any) -> str:
    """A heading without its letter case, punctuation or unit."""
    return _split_heading(cell)[0]


def unit_of(cell: Any) -> str | None:
    return _split_heading(cell)[1]


def match_columns(cells: Sequence[Any], headings: Headings) -> dict[str, list[int]]:
    """For each column, where its plainest heading stands. More than one place is an ambiguity."""
    plain = [plain_heading(cell) for cell in cells]
    found = {}
    for column, groups in headings.items():
        for group in groups:
            if places := [i for i, heading in enumerate(plain) if heading in group.split()]:
                found[column] = places
                break
    return found


def peek(sheet: Sheet) -> list[Row]:
    """The rows that may hold the header. They stay unread."""
    top = list(itertools.islice(sheet.rows, HEADER_ROWS))
    sheet.rows = itertools.chain(top, sheet.rows)
    return top


def has_columns(sheet: Sheet, headings: Headings, required: Sequence[str]) -> bool:
    return any(set(required) <= set(match_columns(row.cells, headings)) for row in peek(sheet))


def read_header(sheet: Sheet, headings: Headings, required: Sequence[str]) -> dict[str, int]:
    """Skip to below the header, and return each column's place."""
    candidates = [(row, match_columns(row.cells, headings)) for row in peek(sheet)]
    if not candidates:
        raise sheet.error("it is empty")
    row, found = max(candidates, key=lambda candidate: len(set(required) & set(candidate[1])))
    missing = [column for column in required if column not in found]
    if missing:
        raise sheet.error(
            f"no column for {listed(missing)}; the header must name {listed(required)}, "
            f"but has {listed(shown(text_of(cell)) for cell in row.cells)}",
            row.number,
        )
    skip_past(sheet, row)
    for column, places in found.items():
        if len(places) > 1:
            rivals = " and ".join(f"{column_letters(i)} ({shown(text_of(row.cells[i]))})" for i in places)
            raise sheet.error(f"columns {rivals} could each be {column!r}; rename or remove one", row.number)
    return {column: places[0] for column, places in found.items()}


def skip_past(sheet: Sheet, header: Row) -> None:
    sheet.header = header.cells
    for row in sheet.rows:
        if row.number == header.number:
            return


def body(sheet: Sheet) -> Iterator[Row]:
    for row in sheet.rows:
        sheet.check_width(row)
        yield row
    sheet.check_doubts()
