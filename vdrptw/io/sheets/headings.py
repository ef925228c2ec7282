"""The columns of an order sheet, and the words for them in English, German, French, Spanish and Korean."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from vdrptw.core.errors import unknown
from vdrptw.io import units
from vdrptw.io.numbers import is_plain_number
from vdrptw.io.sheets import cell_values as values
from vdrptw.io.sheets import rule_words as rules
from vdrptw.io.sheets import windows
from vdrptw.io.sheets.cell_values import squashed, words
from vdrptw.io.sheets.cells import calculated
from vdrptw.io.units import Style

Test = Callable[[list[Any]], bool]  # of a column's cells, in the customers' rows


@dataclass(frozen=True)
class Column:
    """`spellings` always mean this column. A pattern in `guesses` does only if the cells pass its test.

    Both are written as `squashed` gives them, and the earlier wins. `units` gives each unit's size in the first one.
    A column that is not read is refused if `topic` is among the words of its heading, or if `says` matches a clause
    in a cell. Over yes and no, `says` is tried on the heading and the answer together, as in "activeno".
    A heading that is just the column's name means something else if all its cells match `unless`.
    One that is named as a field of `Customer` needs no code but its row in COLUMNS.
    """

    spellings: str
    guesses: Mapping[str, Test | None]
    convert: Callable[..., Any]  # of a cell and, if it has units, the column's Style
    units: Mapping[str, float] = field(default_factory=dict)
    topic: str = ""
    says: str = ""
    unless: str = ""
    most: float = math.inf  # a larger value is implausible

    def read(self, cell: Any, style: Style) -> Any:
        return self.convert(calculated(cell), style) if self.units else self.convert(calculated(cell))


def mostly(test: Callable[[Any], object]) -> Test:
    def passes(cells: list[Any]) -> bool:
        filled = [cell for cell in cells if not values.is_nothing(cell)][:200]
        return 2 * sum(bool(test(cell)) for cell in filled) >= max(len(filled), 1)

    return passes


def _any(test: Callable[[Any], object]) -> Test:
    """One cell that fits will do, so that the others are refused and not dropped."""
    return lambda cells: any(test(cell) for cell in cells if not values.is_blank(cell))


def _distinct(cells: list[Any]) -> bool:
    names = {str(cell) for cell in cells if isinstance(cell, str | int | float) and str(cell).isprintable()}
    return len(names - {""}) == len(cells) and not mostly(_is_a_time)(cells)


def _names_a_span(cell: Any) -> bool:
    return windows.has_both_ends(cell) or windows.is_range(cell) or bool(re.match(r"\D*\d\d? ?- ?\d\d?\D*$", str(cell)))


def _holds_a_time(cell: Any) -> bool:
    is_timed = windows.is_clock(cell) or re.search(r"\d(?::\d\d|[ap]m\b)", str(cell))
    return bool(is_timed) and not windows.is_date(cell) and not windows.is_range(cell)


def _is_a_time(cell: Any) -> bool:
    return windows.is_range(cell) or windows.is_clock(cell)


def _types(cells: list[Any]) -> bool:
    return all(cell == "" for cell in cells) or mostly(lambda cell: squashed(cell) in TYPES)(cells)


def _as_type(cell: Any) -> str:
    if squashed(cell) not in TYPES:
        raise unknown("type", cell, _TYPES)
    return TYPES[squashed(cell)]


def is_collection(cell: Any) -> bool:
    return squashed(cell) in _TYPES["pickup"].split()


def _as_pickup(cell: Any) -> bool:
    return is_collection(cell) or (squashed(cell) not in TYPES and values.as_flag(cell))


def _either_order(first: str, second: str) -> str:
    return f"(?:{first})(?:{_OF})*(?:{second})|(?:{second})(?:{_OF})*(?:{first})"


def _among(wanted: str, others: str) -> str:
    """One of `wanted`, with any of `others` before and after."""
    return f"(?:{others}){{0,6}}(?:{wanted})(?:{others}){{0,6}}"


_numbers = _any(lambda cell: re.match(r"[+-]?[.,]?\d", str(cell)))
_degrees = mostly(lambda cell: re.search(r"\d[.,]\d\d", str(cell)))
_spans = mostly(lambda cell: re.fullmatch(r"\d+ ?- ?\d+", str(cell)))  # over these, "Window (min)" is no minimum
_durations = _any(values.is_duration)
_dates = _any(windows.is_date)
_no_flags = _any(lambda cell: not values.is_flag(cell))
_parts_of_day = _any(lambda cell: re.fullmatch(rf"(?:by|before|after)?(?:{_PART_OF_DAY})(?:only)?", squashed(cell)))


def _times(cells: list[Any]) -> bool:
    """900 for 9:00, and "noon", must be refused too."""
    is_numeric = mostly(is_plain_number)(cells) and not mostly(values.is_flag)(cells)
    return is_numeric or _parts_of_day(cells) or any(map(_holds_a_time, cells))


_PART_OF_DAY = (
    "[ap]m|noon|midday|mornings?|afternoons?|evenings?|(?:vor|nach)?mittags?|abends?|matin|midi|manana|tarde|오전|오후"
)
_OF = "of|the|de|du|des|del|d|la|le|l|el|en|in"
_DELIVERY = (
    "deliver|delivery|dropoff|drop|stop|visit|customer|destination|dest|shipto|liefer|liefern|lieferungs?|anliefer|"
    "anlieferungs?|zustell|zustellungs?|kunden|ziel|livraison|livrer|client|entrega|entregar|reparto|cliente|destino|"
    f"배송지?|배달|납품|고객|{_OF}"
)
_COLLECT = "pickups?|collect|collections?|abholung|abhol|enlevement|collecte|ramassage|recogida|수거|회수|픽업"
_TIME = (
    "times?|hours?|datetime|date|at|local|utc|arrive|arrival|requested|preferred|promised|allowed|zeit|uhrzeit|"
    "available|required|must|eta|service|ankunfts?|wunsch|termin|heures?|horaires?|arrivee|souhaitee?|horas?|horari[oa]|"
    f"tiempo|llegada|시간|시각|일시|도착|희망|요청|가능|방문|수령|1|{_DELIVERY}|{_COLLECT}"
)
_WINDOW = "window|tw|slot|timeframe|fenster|zeitraum|creneau|plage|fenetre|ventana|franja|시간대|시간창"
OPENS = (
    "earliest(?:start)?|early|from|starts?|begins?|opens?|opening|after|notbefore|ready|von|ab|beginn|anfang|offnung|"
    "frue?he?st(?:ens|e[rs]?)|debut|apartir|apres|auplustot|ouverture|inicio|inicial|desde|apertura|despues|"
    "mastemprana|(?:heure|hora|window|tw)min(?:ima)?|시작|부터"
)
CLOSES = (
    "latest(?:start)?|late|to|by|until|till|ends?|finish|closes?|closing|before|notafter|nolaterthan|due(?:by)?|"
    "deadline|cutoff|bis|ende|frist|spae?test(?:ens|e[rs]?)|fin|jusqua|avant|auplustard|limite|fermeture|echeance|"
    "final|hasta|antes|cierre|mastardia|(?:heure|hora|window|tw)max(?:ima)?|종료|마감|까지|끝|기한"
)
_NUMBER = "id|no|nr|n|num|number|nummer|numero|ref|reference|code|codigo|번호|코드|아이디"
_ORDER = (
    "order|stop|job|shipment|consignment|tracking|waybill|invoice|auftrags?|bestell|bestellung|sendungs?|lieferschein|"
    "node|stopp|commande|arret|pedido|orden|envio|albaran|parada|주문|오더|운송장|송장"
)
_PLACE = f"gps|geo|wgs84|deg|degrees|decimal|location|address|coord|coordinate|point|punto|site|{_DELIVERY}"
_LAT, _LON = "lat|latitude|latitud|breitengrad|위도", "lon|long|lng|longitude|longitud|lae?ngengrad|경도"
_WEIGHT = "weight|wt|wgt|mass|gewicht|gew|masse|poids|peso|중량|무게"
_WHOLE = (
    "total|gross|order|parcel|package|pkg|shipment|shipping|cargo|item|gesamt|brutto|paket|sendungs|auftrags|brut|"
    f"colis|commande|bruto|paquete|pedido|총|화물|상품|주문|{_DELIVERY}"
)
_WORK = (
    "service|svc|stop|visit|drop|dwell|unload|unloading|handling|onsite|stand|stopp|halte|entlade|ablade|aufenthalts?|"
    "bearbeitungs|arret|dechargement|surplace|intervention|servicio|parada|descarga|서비스|작업|하차|하역|체류|정차"
)
_SPAN = "time|duration|minutes|mins?|zeit|dauer|temps|duree|tiempo|duracion|minutos|소요|시간"
_DAY = "date|day|datum|tag|jour|fecha|dia|일자?|날짜"
_NEEDED = "required?|requires|needed|needs?|erforderliche?s?|benotigte?s?|requise?s?|requerid[oa]s?|필요|필수|요구"
_SKILL = (
    "skills?|requirements?|capabilit(?:y|ies)|equipment|vehicletype|anforderung(?:en)?|fae?higkeit(?:en)?|"
    "ausstattung|qualifikation(?:en)?|fahrzeug(?:typ|art)|competences?|exigences?|equipements?|type(?:de)?vehicule|"
    "habilidad(?:es)?|requisitos?|tipo(?:de)?vehiculo|요구사항|요건|스킬|장비|차종|차량(?:종류|유형)"
)
_VAN = (
    "vehicle|van|truck|lorry|fahrzeug|transporter|lieferwagen|lkw|vehicule|camion|camionnette|fourgon|vehiculo|"
    "furgoneta|차량|트럭|밴|화물차"
)
_DRONE = "drone|drones|uav|drohne|drohnen|dron|드론"
_FLY = f"{_DRONE}|fly|flying|flown|flight|flug|fliegen|survol|vuelo|비행"
_MAY = (
    "ok|okay|allowed|eligible|possible|permitted|suitable|can|may|be|to|for|allow|by|is|erlaubt|moglich|geeignet|"
    f"tauglich|per|autorisee?|par|permitid[oa]|posible|apto|para|por|가능|허용|여부|{_DELIVERY}"
)
_RELEASE = (
    "released?|(?:goods|parcel|order|stock)(?:ready|available)|readyfor(?:dispatch|pickup|loading)|readytoship|"
    "freigabe|freigegeben|bereitstellungs?|(?:versand|abhol)bereit|miseadisposition|liberation|(?:colis|commande)prete?|"
    "liberacion|(?:pedido|paquete)listo|출고가능|출고준비|준비완료|입고"
)
_SKIP = (
    "skip|skipping|unserved|unassigned|undelivered|nondelivery|outsourc(?:e|ing)|auslass(?:ungs)?|nichtlieferungs?|"
    "nichtzustellungs?|fremdvergabe|nonlivraison|omission|soustraitance|noentrega|omision|미배송|미배달|제외|생략"
)
_PRICE = "costs?|penalty|price|kosten|strafe|cout|penalite|cost[eo]|penalizacion|비용|페널티|패널티|벌금"
_IF = "if|for|bei|pour|por|시"
_FIRST = "first|1st|am|morning|vormittags?|matin|manana|오전"
_SECOND = "2|second|2nd|alt|alternative|pm|afternoon|zweite[sr]?|nachmittags?|deuxieme|apresmidi|segund[oa]|tarde|오후"
_HOURS = f"{_WINDOW}|{_TIME}|opening|business|offnungszeiten|zeiten|ouverture|영업|fromto|vonbis"
_SHUT = (
    "closed|closure|shut|lunch|break|unavailable|geschlossen|mittags|mittagsruhe|pause|fermee?|dejeuner|cerrad[oa]|"
    "descanso|almuerzo|휴게|휴무|점심"
)
_RETURN = "returns?|retouren?|rue?cknahme|retours?|devolucion(?:es)?|반품"
_GOODS = f"{_WHOLE}|{_COLLECT}|{_RETURN}"
_SUPPLYING = "name|from|ships?|home|assigned|source|origin|stock|delivery|liefer|serving|supplying|dispatch|pharmacy"
BRANCH = (
    "depot|branch|warehouse|hub|filiale|niederlassung|lager|entrepot|agence|succursale|sucursal|almacen|deposito|"
    "지점|창고|거점"
)
_IS = f"is|item|goods|only|여부|{_NEEDED}|{_DELIVERY}"
UNIT_KINDS = {word: kind for kind, names in (("vehicle", _VAN), ("drone", _DRONE)) for word in names.split("|")}
_NOT = "no|not|donot|dont|keine?|pasde|sans|sin"
_ONLY = f"only|nur|seulement|uniquement|solo|전용|{_NEEDED}"
NO_DRONE = (
    f"(?:is)?(?:{_either_order(_ONLY, f'{_VAN}|ground|road')}|(?:{_NOT})(?:{_FLY})|nfz|"
    f"(?:{_FLY})(?:ban|banned|prohibited|forbidden|verbots?|불가|금지))(?:zone|area|구역)?"
)
_CLOSED = "closed|closures?|shut|lunchbreak|geschlossen|mittagspause|fermee?|cerrad[oa]"


def _end(ends: str, vague: str = "") -> dict[str, Test | None]:
    """The plainer a heading names one end of a window, the less its cells need to show."""
    return {
        f"(?=.*(?:{_WINDOW})){_among(ends, f'{_WINDOW}|{_TIME}|{_FIRST}')}": lambda cells: not _spans(cells),
        f"(?!(?:{ends})$){_among(ends, f'{_TIME}|{_FIRST}')}": _times,
        f"{ends}|{vague}": lambda cells: _parts_of_day(cells) or any(map(_holds_a_time, cells)),
    }


def _further(names: tuple[str, ...], marks: str, plain: str, convert: Callable[..., Any]) -> dict[str, Column]:
    """The columns for another span of time than the window: its start, its end, and both in one cell."""
    marked, others = f"(?=.*(?:{marks}))", f"{marks}|{_HOURS}|for"
    start, end = (Column("", {marked + _among(ends, others): _times}, *_AS_TIME) for ends in (OPENS, CLOSES))
    both = {
        f"{marked}(?:{others}){{1,6}}": _any(_names_a_span),
        plain: _any(lambda cell: not values.says_no(cell)),
    }
    return dict(zip(names, (start, end, Column("", both, convert, units.MINUTES)), strict=True))


NAMES_DAYS = (
    "(?:delivery|route|service)?(?:date|day|weekday|datum|jour|fecha)(?:no|number)?|(?:liefer|wochen)tag|날짜|요일"
)
WINDOW_COLUMNS = ("earliest", "latest", "window")
SECOND_WINDOW = ("earliest_2", "latest_2", "window_2")
CLOSED_COLUMNS = ("closed_from", "closed_to", "closed")
_AS_TIME = windows.as_time, units.MINUTES
COLUMNS = {
    "id": Column("id orderid orderno ordernumber stopid", {
        _among(_ORDER, f"{_NUMBER}|{_OF}"): _distinct,
        _either_order("delivery|parcel|package|liefer|paket|livraison|colis|entrega|배송", _NUMBER): _distinct,
        "customerid": None,
        f"(?:{_NUMBER}|referenz|referencia|identifiant|identificador)(?:{_NUMBER})?": _distinct,
        _either_order("customer|client|cliente|kunden|고객|거래처", _NUMBER): _distinct,
    }, values.as_id),
    "type": Column("type kind role stoptype", {
        _among("type|typ|art|tipo|rolle|rol|유형|구분|종류|타입", f"{_PLACE}|{_ORDER}"): _types,
    }, _as_type, unless="(?:parcel|package|letter|box|pallet|residential|commercial|business|home|private)s?"),
    "is_depot": Column("isdepot iswarehouse ishub", {
        "depot": lambda cells: not _no_flags(cells) and not _numbers(cells) and any(cell != "" for cell in cells),
    }, values.as_flag),
    "lat": Column("lat latitude 위도", {_among(_LAT, _PLACE): None, "breite": _degrees},
                  lambda cell, _: values.as_degrees(cell, "lat"), units.DEGREES),
    "lon": Column("lon long lng longitude 경도", {_among(_LON, _PLACE): None, "lae?nge": _degrees},
                  lambda cell, _: values.as_degrees(cell, "lon"), units.DEGREES),
    "x": Column("x xcoord xcoordinate", {}, units.as_measure, units.KILOMETRES),
    "y": Column("y ycoord ycoordinate", {}, units.as_measure, units.KILOMETRES),
    "location": Column("", {
        _either_order(_LAT, _LON): None,
        _among("coordinates?|coords?|location|position|gps|geo|point|geometry|wkt|koordinaten?|standort|"
               "coordonnees|coordenadas|ubicacion|posicion|좌표|위치|위경도", _PLACE): mostly(values.is_location),
    }, values.as_location, units.DEGREES),
    "demand": Column("demand weight load kg", {
        _among(_WEIGHT, _WHOLE): None,
        _among(_WEIGHT, "net|netto|neto|순|actual|real|reel|실"): _numbers,
        "payload|kgs|kilos?|lbs?|bedarf|ladung|demande|demanda|carga|수요량?": _numbers,
        "(?:quantity|qty|total|amount|menge|gesamt|charge|quantite|cantidad|수량|물량)kg": _numbers,
    }, units.as_amount, units.KILOGRAMS, rules.OF_WEIGHT, most=40_000),
    "demand_unit": Column("", {
        _either_order(_WEIGHT, "s?(?:units?|uom|einheit|unite|unidad|단위)"): _any(lambda c: not is_plain_number(c)),
        "units?|uom|einheit": lambda cells: {""} < {"", *map(squashed, cells)} <= {"", *units.KILOGRAMS},
    }, str),
    "earliest": Column("earliest earliesttime readytime windowstart twstart", _end(OPENS, "de"), *_AS_TIME),
    "latest": Column("latest latesttime duetime duedate windowend twend", _end(CLOSES, "a"), *_AS_TIME),
    "window": Column("", {
        f"(?!(?:slot|tw|plage|zeitraum)$){_among(_WINDOW, _TIME)}":
            _any(lambda cell: not is_plain_number(cell)),
        "appointment(?:time)?": _any(_holds_a_time),
        "(?:opening|business|delivery|receiving)hours|offnungszeiten|영업시간": None,
        f"(?:{_HOURS}|{_FIRST}){{1,6}}": lambda cells: any(map(windows.is_range, cells)),
        _either_order(f"preferred|requested|{_DELIVERY}", "times?|slot|zeit|시간"): _parts_of_day,
    }, windows.as_windows, units.MINUTES),
    **_further(SECOND_WINDOW, _SECOND, _either_order(_SECOND, f"(?:time)?(?:{_WINDOW})"), windows.as_windows),
    **_further(CLOSED_COLUMNS, _SHUT, _among(_CLOSED, "hours|times?|for|lunch|when|days?|on"), windows.as_closed),
    "date": Column("", {
        f"(?!(?:{_DAY})$)" + _among(_DAY, f"{_DELIVERY}|route|tour|service|planned|scheduled|requested|예정|희망|요청"):
            _dates,
        f"{_DAY}|liefertermin|deliver(?:by|on)|due(?:by)?|deadline": _dates,
    }, windows.as_date),
    "service": Column("service servicetime serviceduration serviceminutes", {
        _among(_either_order(_WORK, f"(?:{_SPAN}|at|per){{1,2}}"), _DELIVERY): _durations,
        f"(?:{_WORK})min": _durations,
        _among("duration|dauer|duree|duracion|servicio|소요시간|서비스", _DELIVERY): _durations,
    }, values.as_duration, units.DURATIONS, rules.OF_DURATION, unless=r"\D+", most=240),
    "express": Column("express isexpress", {}, values.as_flag),
    "volume": Column("volume", {
        _among("volumen?|vol|cube|cbm|m3|rauminhalt|kubatur|cubage|cubicaje|부피|용적|체적", _GOODS): _numbers,
    }, units.as_amount, units.CUBIC_METRES, rules.OF_VOLUME, most=100),
    "needs": Column("needs", {
        f"{_NEEDED}|{_among(_SKILL, f'{_NEEDED}|{_OF}|vehicle|driver|fahrzeug|차량')}|{_either_order(_NEEDED, _VAN)}":
            _no_flags,
        "vehicle|transport|(?:delivery|transport|shipping)?(?:mode|method)|carrier(?:type)?|(?:deliver|ship)via":
            _any(lambda cell: squashed(cell) in UNIT_KINDS),
    }, values.as_words),
    "van_only": Column("vanonly", {NO_DRONE: None}, values.as_flag, topic=rules.OF_FLYING,
                       says=f"{NO_DRONE}|(?:near|in)?airport(?:zone|area|nearby)?yes"),
    "drone_ok": Column("droneok flyable", {
        _among(_DRONE, _MAY): None,
        f"(?!(?:{_FLY})$){_among(_FLY, _MAY)}": None,
    }, values.as_flag, topic=rules.OF_FLYING),
    "frozen": Column("", {_among(rules.FROZEN, _IS): None}, lambda cell: rules.as_cold(cell, "freezer"),
                     topic=rules.OF_FREEZING),
    "cold": Column("", {
        f"{_among(rules.CHILLED, f'{_IS}|storage')}|temp(?:erature?)?(?:zone|class|controlled)?": None,
        ".*(?:storage|handling|requirement|needs|lagerung).*": _any(rules.mentions_cold),
    }, rules.as_cold, topic=rules.OF_COLD, says=f"{rules.KEPT_COLD}|(?:ice|tk|thermo|frais)yes"),
    "cancelled": Column("", {_among(rules.CANCELLED, "is|order|flag|at|on|am|date|여부"): None}, rules.as_cancelled,
                        topic=rules.OF_CANCELLING, says="(?:(?:is)?active|deliver)no|(?:skip|excluded?)yes"),
    "status": Column("", {
        "(?!pay|refund|invoice|financ|customer|account).*(?:status|statut|estado|state|stage|상태)":
            _any(lambda cell: re.search(rules.MAY_BE_OFF, words(cell))),
    }, rules.as_status, says=f"(?:order)?(?:{rules.CANCELLED})(?:by.*)?|onhold|donotdeliver"),
    "release": Column("release releasetime", {
        _among(_RELEASE, f"{_TIME}|from|ab|um|a"): lambda cells: _times(cells) or _no_flags(cells),
    }, *_AS_TIME),
    "skip_cost": Column("skipcost", {
        _either_order(_SKIP, _among(_PRICE, _IF)): None,
        "droppenalty|prize": _numbers,  # a bare "Penalty" could as well be for lateness
    }, units.as_amount, units.MONEY),
    "pickup": Column("", {
        _among(_either_order(f"{_COLLECT}|{_RETURN}|to(?:collect|pickup)", f"{_WEIGHT}|kgs?|lbs?|load"), _WHOLE): None,
        _COLLECT: _any(lambda cell: is_plain_number(units.split_measure(cell)[0]) and not isinstance(cell, bool)),
    }, units.as_amount, units.KILOGRAMS, f"^(?=.*(?:{_COLLECT}|{_RETURN})).*(?:{rules.OF_WEIGHT})"),
    "is_pickup": Column("", {
        f"(?:is)?(?:{_COLLECT}|{_RETURN})": _any(values.is_flag),
        "(?:task|activity|action|direction|service)(?:type)?|(?:order|job)type": _any(is_collection),
    }, _as_pickup),
    "depot": Column("", {
        _among(BRANCH, f"{_NUMBER}|{_OF}|{_SUPPLYING}") + "|serve(?:d(?:by|from)|from)": None,
    }, values.as_id),
    "late_cost": Column("latecost", {  # a "Late penalty" could as well be a lump sum
        _among(_either_order("late|lateness|delay", _PRICE), "per|min|minute") + "(?<=min)(?:ute)?": None,
    }, units.as_amount, units.MONEY),
}  # fmt: skip
# These tell a header from a title, and a note can choose between two headings for one of them without losing a rule.
BASICS = ("id", "type", "lat", "lon", "x", "y", "location", "demand", "service", "date")

_TYPES = {
    "customer": "customer order deliver delivery stop drop dropoff client kunde auftrag lieferung zustellung stopp "
    "livraison commande arret cliente entrega pedido parada 고객 주문 배송 배송지 배달 거래처",
    "depot": "depot warehouse hub base yard lager betriebshof entrepot almacen deposito bodega "
    "창고 차고 차고지 거점 데포",
    "centre": "centre center distributioncentre distributioncenter zentrum zentrale verteilzentrum centro "
    "센터 물류센터",
    "pickup": "pickup collection collect return returns abholung retoure rucknahme ruecknahme enlevement collecte "
    "ramassage retour recogida devolucion 수거 회수 픽업 반품",
}
TYPES: dict[str, str] = {w: "customer" if k == "pickup" else k for k, words in _TYPES.items() for w in words.split()}
TOTAL = re.compile(
    r"(?:grand|sub|sous|zwischen|gesamt|end)?(?:totals?|totale?s|totaux|sum|summe|somme|suma|gesamt|ergebnis)"
    r"(?:general|weight|gewicht|kg)?\d*(?:orders|stops|rows)?|총?(?:합계|총계|소계|총합|계)"
)
