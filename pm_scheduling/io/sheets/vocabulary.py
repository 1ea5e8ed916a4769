"""The headings and units that people write. This file is only data."""

from collections.abc import Mapping, Sequence

# Each column's headings, in groups from the plainest to the vaguest, without letter case, accents or punctuation.
# Plurals and subscripts need not be listed.
Headings = Mapping[str, Sequence[str]]
JOB_COLUMNS: Headings = {
    "job": (
        "job jobs 工件 作业 任务",
        "jobname jobid jobno jobnumber 工件名称 工件名 工件号 工件编号 作业名称 作业号 作业编号 任务名称 任务编号",
        "task taskname taskid order orderid orderno ordernumber workorder 订单 订单号 工单 工单号",
        "name id 名称 编号",
        "no number j 序号",
        "jobindex jobnr auftrag auftragsnummer auftragsnr los lot tache commande tarea trabajo pedido tarefa lavoro",
        "index idx nr i",
    ),
    "processing": (
        "processing processingtime processtime proctime 加工时间 加工时长 加工工时 处理时间",
        "duration runtime ptime p pj 工时 时长",
        "time hours length",
        "processingduration productiontime jobtime jobduration executiontime machiningtime operationtime proc pt "
        "cycletime unittime piecetime stuckzeit dauer bearbeitungszeit bearbeitungsdauer laufzeit duree duracion "
        "duracao durata tempsdetraitement tiempodeproceso tiempodeprocesamiento tempodeprocessamento minutes",
    ),
    "due": (
        "due duedate duetime 交货期 交期 交付期 交货时间 交货日期",
        "deadline d dj 工期 截止时间 截止日期 到期时间",
        "dueday dueby dueat dd deliverydate deliverytime termin liefertermin lieferdatum falligkeit fallig frist "
        "echeance datedelivraison fechadeentrega fechalimite datadeentrega prazo scadenza",
    ),
    "weight": (
        "weight weights 权重 权值",
        "w wj tardinessweight penalty",
        "tardinesscost tardinesspenalty tardyweight tardycost latecost "
        "latepenalty latefee latenesscost latenesspenalty "
        "latenessweight delaycost delaypenalty costofdelay penaltycost "
        "penaltyweight jobweight gewichtung verzugskosten "
        "strafkosten penalite penalizacion 拖期成本 延期成本 拖期惩罚",
        "priority importance 优先级 prioritat priorite prioridad gewicht poids peso",
    ),
    "release": (
        "release releasedate releasetime 释放时间 到达时间 就绪时间",
        "readytime readydate arrival arrivaltime arrivaldate earlieststart earlieststarttime earlieststartdate "
        "availablefrom availableat notbefore startafter 最早开始时间 最早开工时间 到料时间",
        "r rj ri rel ready released freigabe freigabetermin freigabezeit freigabedatum fruhesterstart verfugbarab "
        "ankunftszeit datededisponibilite fechadeliberacion datadeliberacao",
    ),
    "family": (
        "family productfamily jobfamily setupfamily setupgroup setupclass familyid families familie produktfamilie "
        "rustgruppe famille familia famiglia 产品族 工件族 族",
        "group productgroup producttype product class category type",
    ),
}
VAGUE_WEIGHTS = JOB_COLUMNS["weight"][-1].split()
SETUP_COLUMNS: Headings = {
    "from": (
        "from fromjob 从 前序工件 前工件",
        "previous predecessor before source i 前序 紧前工件",
        "fromfamily familyfrom fromproduct fromgroup jobfrom previousjob "
        "previousfamily prev von vorganger de desde da van",
    ),
    "to": (
        "to tojob 到 至 后序工件 后续工件 后工件",
        "next successor after target j 后序 后续 紧后工件",
        "tofamily familyto toproduct togroup jobto nextjob nextfamily following nach "
        "zu nachfolger vers hacia hasta para naar",
    ),
    "time": (
        "time setup setuptime changeover changeovertime 准备时间 换型时间 切换时间 调整时间 设置时间",
        "duration hours value s 时间",
        "minutes sij rustzeit zeit dauer temps tiempo tempo",
    ),
}
MAINTENANCE_COLUMNS: Headings = {
    "name": ("name 名称", "type maintenance maintenancetype 类型 维护类型 维护"),
    "duration": ("duration maintenancetime 时长 维护时长 维护时间", "time 时间", "dauer duree duracion"),
    "period": ("period interval 周期 维护周期 周期时长", "intervall periode periodo"),
    "cost": ("cost 成本 维护成本 费用", "kosten cout coste"),
}

_SETUP_WORDS = (
    r"set ?ups?|change ?overs?|(um)?rust\w*|reglages?|preparacion|"
    r"attrezzaggio|omstel\w*|准备时间|换型|切换时间|调整时间"
)
# Columns and sheets that would change the answer, as patterns over a heading's words. The first that matches counts.
HAZARDS = {
    "delay cost": r"\b(tard\w+|late\w*|delay\w*|overdue)\b.*\b(costs?|penalt\w+|fees?|weights?|fines?|rate)\b"
    r"|\b(costs?|fees?|weights?|fines?)\b.*\b(tard\w+|late\w*|delay\w*|overdue)\b|\bpenalt\w+|verzug|strafe|罚",
    "earliness cost": r"\bearliness\b|\bearly (cost|weight|penalty)|\bholding cost",
    "release dates": r"\b(release[ds]?|ready|arrivals?|arrives?|availab\w+|earliest|not before|start after|"
    r"freigabe\w*|fruhest\w*|verfugbar\w*|ankunft\w*|bereitstell\w*|disponib\w+|liberac\w+|llegada|rilascio)\b"
    r"|^(r|r ?[ijk]|rel|(release|ready|arrival)(date|time)s?)$|释放|到达|就绪|最早|到料",
    "predecessors": r"\b(pred|preds|predecess\w+|preceden\w+|preceded|precedes|successors?|depend\w*|prerequisites?|"
    r"follows|must follow|vorganger\w*|nachfolger\w*|predecesor\w*|anteced\w+|blocked by)\b"
    r"|^(after|before|requires|(after|previous|prior|parent) (job|task|order)s?)$|紧前|紧后|前序|前置",
    "a job's own setup time": rf"^(job |own )?({_SETUP_WORDS}|prep|preparation|s|s ?[ijk]|st)( ?(times?|duration|"
    rf"zeit))?$|^(temps|tiempo) de ({_SETUP_WORDS})$",
    "other times": rf"\b({_SETUP_WORDS}|clean\w*|teardown|cooling|transport|waiting) ?(times?|duration)\b",
    "machines": r"^(assigned |eligible |production )?(machines?|resources?|work "
    r"?cent(er|re)s?|(work ?)?stations?|lines?|"
    r"equipment|maschinen?|anlage|linie|arbeitsplatz|maquinas?|macchina)( ?(id|"
    r"no|nr|name|number|code))?$|机器|设备|机台|产线",
    "quantities": r"\b(quantit\w+|qty|pcs|menge|stuckzahl|anzahl|losgrosse|cantidad|(lot|batch|order) ?size)\b"
    r"|^(q|q ?[ijk]|count|units|pieces|amount|demand|(number|no) of (pieces|units|parts))$|数量|批量|件数",
    "hard deadlines": r"^(hard )?deadlines?$",
}
# A column of times for one machine of several, such as "p2" or "time on M2". The group is the machine.
PER_MACHINE = (
    r"^(?:(?:processing|proc|duration|time|pt?|t)[ _]*(?:time)?[ _(]*(?:on[ _])?(?:m|mach|machine|line)?"
    r"|m|mach|machine|机器)"
    r"[ _#]*(\d{1,3})\)?(?:[ _]*(?:processing|time|duration|\(.*\)))*$"
    r"|^(?:(?:processing|time|duration)[ _(]*)*(?:on[ _])?machine[ _]([a-z])\)?$"
)
# A column that says whether a job may run on one machine of several, such as "eligible_m2".
ALLOWED_ON = (
    r"^(?:eligible|eligibility|elig|allowed|can[ _]run|may[ _]run)[ _]*(?:on[ _])?(?:m|mach|machine|line)?"
    r"[ _#]*(\d{1,3})$|^(?:m|mach|machine|line)[ _#]*(\d{1,3})[ _]*(?:eligible|allowed|ok)$"
)
MACHINE_LABEL = r"(m|mc|mach|machine|line|press|cnc|wc|station|机器)[ _#-]*(\d{1,3})|machine[ _]\w"
YES = {"1", "1.0", "x", "y", "yes", "true", "✓"}
NO = {"0", "0.0", "", "-", "n", "no", "false"}
_MACHINES = r"(?:machines|maschinen|processors|machine[ _]?count|(?:n|nb|num)[ _]?machines?|机器数量?|\bm(?=\s*[:=]))"
MACHINE_COUNT = rf"{_MACHINES}(?:\s*\(m\))?[\s:=,;]*(\d{{1,9}})\b|\b(\d{{1,9}}) (?:identical |parallel )*machines\b"
SHEET_NAMES = {
    "jobs": r"jobs?|tasks|orders|工件|作业|任务|订单",
    "setups": rf".*\b({_SETUP_WORDS})\b.*|setup(times?|matrix)|changeovertimes?|换型时间",
    "maintenance": r"maintenances?( ?types)?|pm|wartung(en)?|维护|维护类型|维修|保养",
}
UNIT_COLUMNS = r"\b(units?|uom|(zeit)?einheit|unite|unidad)$|单位"
SHEET_HAZARDS = r"\b(maintenance|downtimes?|shifts?|calendar|holidays?|breakdowns?|constraints?|famil\w+|weights?)\b"
PER_PIECE = (
    r"\b(per|pro|je|par|por) (piece|pc|unit|part|item|stuck|stk|pieza)\b|\beach\b|/ ?(pcs?|piece|unit|"
    r"part|stk|stuck|件)|^(cycle|unit|piece) ?time|stuckzeit|单件"
)
MASSES = (
    "kg kgs g gr gram grams gramm kilo kilos kilogram kilograms lb lbs pound pounds "
    "oz t ton tons tonne tonnes mg кг 千克 公斤 克 吨"
)
# Those that come first win, so that "working days" are not days.
UNITS = {
    "working days": "workday workdays working business arbeitstag arbeitstage werktage ouvres habiles 工作日",
    "milliseconds": "ms msec millisecond milliseconds millisekunden 毫秒",
    "seconds": "s sec secs second seconds sek sekunde sekunden seconde secondes seconden seg segundo segundos secondi "
    "sekunder sekundy saniye сек секунд секунды 秒 초",
    "minutes": "m min mins minute minutes minuten minuto minutos minuti minuter minutter minut minuty minuuttia perc "
    "dk dakika menit phut мин минут минуты хв λεπτα 分 分钟 分鐘 분",
    "hours": "h hr hrs hour hours std stunde stunden heure heures hora horas ora ore uur uren timme timmar timer godz "
    "godziny godzin hod hodin hodiny tuntia saat jam ч час часы часов часа год ωρες 时 小时 小時 時間 시간",
    "days": "d day days tag tage tagen jour jours dia dias giorno giorni dag dagen dagar dage dni dny paivaa nap gun "
    "hari ngay дн день дни дней ημερες 天 日 일",
    "weeks": "wk wks week weeks woche wochen kw semaine semaines semana semanas settimane weken недели 周",
    "months": "month months monat monate mois mes meses mesi 月",
    "shifts": "shift shifts schicht schichten turnos 班次",
}


MONTHS = "january february march april may june july august september october november december"
WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"

_URGENT = r"(high|top\b|most|more|urgen|first|best|max|import|critic|hoch|haute|alta|高|急)"
_LAX = r"(low|least|less|last|small|min\b|niedrig|klein|basse|baja|低|小)"
# A remark on a priority which says that small numbers are urgent, so that it cannot be a weight.
RANKS = (
    rf"\brank|\brang\b|(?<!\d)[01](?!\d)\W*(is |ist |the |为|最)*{_URGENT}|{_URGENT}\w*\W*(=|is|:)\W*[01](?!\d)"
    rf"|([2-9]|\d\d)\W*(is |ist |the |为|最)*{_LAX}|{_LAX}[^\d,;]*?(=|is|means|越| )\W*{_URGENT}|1st|ascending"
)
