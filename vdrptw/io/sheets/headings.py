"""The columns of an order sheet, and the words for them in English, German, French, Spanish and Korean."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from vdrptw.core.errors import unknown
from vdrptw.io import units
from vdrptw.io.numbers import is_plain_number
from vdrptw.io.sheets import cell_values as values
from vdrptw.io.sheets import windows

Test = Callable[[list[Any]], bool]  # of a column's cells, in the customers' rows


@dataclass(frozen=True)
class Column:
    """`spellings` always mean this column. A pattern in `guesses` does only if the cells pass its test.

    Both are written as `squashed` gives them, and the earlier wins. `units` gives each unit's size in the first one.
    A column that `is_extra` never stops a sheet from being read, unless the user names it: what is wrong with it
    becomes a note. `effect` is for a note on what it changes. One that is named as a field of `Customer` needs
    no code but its row in COLUMNS.
    """

    spellings: str
    guesses: Mapping[str, Test | None]
    convert: Callable[..., Any]  # of a cell and, if it has units, the column's Style
    units: Mapping[str, float] = field(default_factory=dict)
    is_extra: bool = False
    quantity: str = ""  # words that name what is measured. A heading without one may be over something's number
    most: float = math.inf  # a larger value is implausible
    effect: str = ""


def squashed(text: Any) -> str:
    """Without case, accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", str(text)[:100].casefold())
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters)))


def mostly(test: Callable[[Any], object]) -> Test:
    def passes(cells: list[Any]) -> bool:
        filled = [cell for cell in cells if not values.is_nothing(cell)][:200]
        return 2 * sum(bool(test(cell)) for cell in filled) >= max(len(filled), 1)

    return passes


def _distinct(cells: list[Any]) -> bool:
    names = {str(cell) for cell in cells if isinstance(cell, str | int | float) and str(cell).isprintable()}
    return len(names - {""}) == len(cells) and not _ranges(cells) and not _clocks(cells)


def _types(cells: list[Any]) -> bool:
    return all(cell == "" for cell in cells) or mostly(lambda cell: squashed(cell) in TYPES)(cells)


def _as_type(cell: Any) -> str:
    if squashed(cell) not in TYPES:
        raise unknown("type", cell, _TYPES)
    return TYPES[squashed(cell)]


def is_collection(cell: Any) -> bool:
    return squashed(cell) in _TYPES["pickup"].split()


def names_days(heading: Any) -> bool:
    pattern = (
        "(?:delivery|route|service)?(?:date|day|weekday|datum|jour|fecha)(?:no|number)?|(?:liefer|wochen)tag|날짜|요일"
    )
    return re.fullmatch(pattern, squashed(heading)) is not None


def _among(words: str, others: str) -> str:
    """One of `words`, with any of `others` before and after."""
    return f"(?:{others}){{0,6}}(?:{words})(?:{others}){{0,6}}"


_numbers = mostly(lambda cell: re.match(r"[+-]?[.,]?\d", str(cell)))
_degrees = mostly(lambda cell: re.search(r"\d[.,]\d\d", str(cell)))
_clocks = mostly(windows.is_clock)
_ranges = mostly(windows.is_range)
_spans = mostly(lambda cell: re.fullmatch(r"\d+ ?- ?\d+", str(cell)))  # over these, "Window (min)" is no minimum
_durations = mostly(values.is_duration)
_dates = mostly(windows.is_date)
_flags = mostly(values.is_flag)
_amounts = mostly(lambda cell: is_plain_number(units.split_measure(cell)[0]))


def _times(cells: list[Any]) -> bool:
    """One time will do: the other cells, such as "ASAP", must then be refused and not dropped. So must 900 for 9:00."""
    is_numeric = mostly(is_plain_number)(cells) and not mostly(values.is_flag)(cells)
    return is_numeric or any(windows.is_clock(cell) and not windows.is_date(cell) for cell in cells)


_OF = "of|the|de|du|des|del|d|la|le|l|el|en|in"
_DELIVERY = (
    "deliver|delivery|dropoff|drop|stop|visit|customer|destination|dest|shipto|liefer|liefern|lieferungs?|anliefer|"
    "anlieferungs?|zustell|zustellungs?|kunden|ziel|livraison|livrer|client|entrega|entregar|reparto|cliente|destino|"
    f"배송지?|배달|납품|고객|{_OF}"
)
_TIME = (
    "times?|hours?|datetime|date|at|local|utc|arrive|arrival|requested|preferred|promised|allowed|zeit|uhrzeit|"
    "available|required|must|eta|service|ankunfts?|wunsch|termin|heures?|horaires?|arrivee|souhaitee?|horas?|horari[oa]|"
    f"tiempo|llegada|시간|시각|일시|도착|희망|요청|가능|방문|수령|1|{_DELIVERY}"
)
_WINDOW = "window|tw|slot|timeframe|fenster|zeitraum|creneau|plage|fenetre|ventana|franja|시간대|시간창"
_OPENS = (
    "earliest(?:start)?|early|from|starts?|begins?|opens?|opening|after|notbefore|ready|von|ab|beginn|anfang|offnung|"
    "frue?he?st(?:ens|e[rs]?)|debut|apartir|apres|auplustot|ouverture|inicio|inicial|desde|apertura|despues|"
    "mastemprana|(?:heure|hora|window|tw)min(?:ima)?|시작|부터"
)
_CLOSES = (
    "latest(?:start)?|late|to|by|until|till|ends?|finish|closes?|closing|before|notafter|nolaterthan|due(?:by)?|"
    "deadline|cutoff|bis|ende|frist|spae?test(?:ens|e[rs]?)|fin|jusqua|avant|auplustard|limite|fermeture|echeance|"
    "final|hasta|antes|cierre|mastardia|(?:heure|hora|window|tw)max(?:ima)?|종료|마감|까지|끝|기한"
)
_NUMBER = "id|no|nr|n|num|number|nummer|numero|ref|reference|code|codigo|번호|코드|아이디"
_ORDER = (
    "order|stop|job|shipment|consignment|tracking|waybill|invoice|auftrags?|bestell|bestellung|sendungs?|lieferschein|"
    "stopp|commande|arret|pedido|orden|envio|albaran|parada|주문|오더|운송장|송장"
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
_DRONE = "drone|uav|drohne|drohnen|dron|드론"
_MAY = (
    "ok|okay|allowed|eligible|possible|permitted|suitable|can|by|is|erlaubt|moglich|geeignet|tauglich|per|"
    f"autorisee?|par|permitid[oa]|posible|apto|para|por|가능|허용|여부|{_DELIVERY}"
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
_COLLECT = "pickups?|collect|collections?|abholung|abhol|enlevement|collecte|ramassage|recogida|수거|회수|픽업"
_RETURN = "returns?|retouren?|rue?cknahme|retours?|devolucion(?:es)?|반품"
_BRANCH = (
    "depot|branch|warehouse|hub|filiale|niederlassung|lager|entrepot|agence|succursale|sucursal|almacen|deposito|"
    "지점|창고|거점"
)
# These two are sought inside any heading, so they take in more languages, and leave out short words.
_ANY_WEIGHT = (
    "weight|wgt|gewicht|poids|peso(?!s)|mass[ae]|waga|vikt|vekt|vægt|paino|hmotnost|중량|무게|重量|вес|масса|^wt|"
    "(?:wt|mass|kgs?|kilos?|lbs?)$"
)
_ANY_SPAN = "time|dura[ct]|minut|mins?$|zeit|dauer|temp[so]|duree|tiempo|tijd|czas|소요|시간|時間|время"


def _end(words: str, vague: str = "") -> dict[str, Test | None]:
    """The plainer a heading names one end of a window, the less its cells need to show."""
    return {
        f"(?=.*(?:{_WINDOW})){_among(words, f'{_WINDOW}|{_TIME}|{_FIRST}')}": lambda cells: not _spans(cells),
        f"(?!(?:{words})$){_among(words, f'{_TIME}|{_FIRST}')}": _times,
        f"{words}|{vague}": _clocks,
    }


def _either_order(first: str, second: str) -> str:
    return f"(?:{first})(?:{_OF})*(?:{second})|(?:{second})(?:{_OF})*(?:{first})"


def _further(names: tuple[str, str, str], marks: str, effect: str) -> dict[str, Column]:
    """The columns for another span of time than the window: its start, its end, and both in one cell."""
    marked, others = f"(?=.*(?:{marks}))", f"{marks}|{_HOURS}|for"
    start, end = ({marked + _among(words, others): _clocks} for words in (_OPENS, _CLOSES))
    both = {f"{marked}(?:{others}){{1,6}}": lambda cells: any(map(windows.has_both_ends, cells))}
    return {
        name: Column("", guesses, windows.as_windows if guesses is both else windows.as_time, units.MINUTES, True,
                     effect=effect)
        for name, guesses in zip(names, (start, end, both), strict=True)
    }  # fmt: skip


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
    }, _as_type),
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
        _among(_WEIGHT, _WHOLE): _numbers,
        _among(_WEIGHT, "net|netto|neto|순|actual|real|reel|실"): _numbers,
        "payload|kgs|kilos?|bedarf|ladung|demande|demanda|carga|수요량?": _numbers,
        "(?:quantity|qty|total|amount|menge|gesamt|charge|quantite|cantidad|수량|물량)kg": _numbers,
    }, units.as_amount, units.KILOGRAMS, quantity=_ANY_WEIGHT, most=40_000),
    "earliest": Column("earliest earliesttime readytime windowstart twstart", _end(_OPENS, "de"), *_AS_TIME),
    "latest": Column("latest latesttime duetime duedate windowend twend", _end(_CLOSES, "a"), *_AS_TIME),
    "window": Column("", {
        f"(?!(?:slot|tw|plage|zeitraum)$){_among(_WINDOW, _TIME)}":
            mostly(lambda cell: not is_plain_number(cell)),
        f"(?:{_HOURS}|{_FIRST}){{1,6}}": lambda cells: any(map(windows.is_range, cells)),
    }, windows.as_windows, units.MINUTES),
    **_further(SECOND_WINDOW, _SECOND, "an order may be served in either window, and not between them"),
    **_further(CLOSED_COLUMNS, _SHUT, "no service starts while a customer is closed"),
    "date": Column("", {
        f"(?!(?:{_DAY})$)" + _among(_DAY, f"{_DELIVERY}|route|tour|service|planned|scheduled|requested|예정|희망|요청"):
            _dates,
        f"{_DAY}|liefertermin|deliver(?:by|on)|due(?:by)?|deadline": _dates,
    }, windows.as_date),
    "service": Column("service servicetime serviceduration serviceminutes", {
        _among(_either_order(_WORK, f"(?:{_SPAN}|at|per){{1,2}}"), _DELIVERY): _durations,
        f"(?:{_WORK})min": _durations,
        _among("duration|dauer|duree|duracion|servicio|소요시간|서비스", _DELIVERY): _durations,
    }, values.as_duration, units.DURATIONS, quantity=_ANY_SPAN, most=240),
    "express": Column("express isexpress", {
        _among("express?|urgente?|eilig|eil|긴급|특급|급송", f"is|여부|{_DELIVERY}"): _flags,
    }, values.as_flag),
    "volume": Column("volume", {
        _among("volumen?|vol|cube|cbm|m3|rauminhalt|kubatur|cubage|cubicaje|부피|용적|체적", _WHOLE): _numbers,
    }, units.as_amount, units.CUBIC_METRES, is_extra=True, most=100),
    "needs": Column("needs", {
        f"{_NEEDED}|{_among(_SKILL, f'{_NEEDED}|{_OF}|vehicle|driver|fahrzeug|차량')}|{_either_order(_NEEDED, _VAN)}":
            mostly(lambda cell: not values.is_flag(cell)),
    }, values.as_words, is_extra=True),
    "drone_ok": Column("droneok", {_among(_DRONE, _MAY): _flags}, values.as_flag, is_extra=True),
    "van_only": Column("vanonly", {
        _either_order(f"only|nur|seulement|uniquement|solo|전용|{_NEEDED}", _VAN): _flags,
        _either_order("no|keine|pas|sans|sin|불가|금지", _DRONE): _flags,
    }, values.as_flag, is_extra=True),
    "release": Column("release releasetime", {_among(_RELEASE, f"{_TIME}|from|ab|um|a"): _times},
                      *_AS_TIME, is_extra=True),
    "skip_cost": Column("skipcost", {
        _either_order(_SKIP, _among(_PRICE, _IF)): None,
        "droppenalty|prize": _numbers,  # a bare "Penalty" could as well be for lateness
    }, units.as_amount, units.MONEY, is_extra=True),
    "pickup": Column("", {
        _among(_either_order(f"{_COLLECT}|{_RETURN}|to(?:collect|pickup)", f"{_WEIGHT}|kgs?|load"), _WHOLE): _numbers,
        _COLLECT: _amounts,
    }, units.as_amount, units.KILOGRAMS, is_extra=True, effect="its weights are taken aboard, and need room"),
    "is_pickup": Column("", {
        f"(?:is)?(?:{_COLLECT}|{_RETURN})": _flags,
        "(?:task|activity|action|direction|service)(?:type)?": lambda cells: any(map(is_collection, cells)),
    }, lambda cell: is_collection(cell) or (squashed(cell) not in TYPES and values.as_flag(cell)), is_extra=True,
        effect="the weight of an order that it marks is collected, not delivered"),
    "depot": Column("", {  # and only if its cells name the sheet's depots
        _among(_BRANCH, f"{_NUMBER}|name|from|ships?|home|assigned|source|origin|stock|{_DELIVERY}"): None,
    }, values.as_id, is_extra=True, effect="an order is served only by the units of the depot that it names"),
    "late_cost": Column("latecost", {  # a "Late penalty" could as well be a lump sum
        _among(_either_order("late|lateness|delay", _PRICE), "per|min|minute") + "(?<=min)(?:ute)?": _numbers,
    }, units.as_amount, units.MONEY, is_extra=True, effect="it replaces the scenario's price for each minute late"),
}  # fmt: skip

_TYPES = {
    "customer": "customer order delivery stop drop dropoff client kunde auftrag lieferung zustellung stopp livraison "
    "commande arret cliente entrega pedido parada 고객 주문 배송 배송지 배달 거래처",
    "depot": "depot warehouse hub base yard lager betriebshof entrepot almacen deposito bodega "
    "창고 차고 차고지 거점 데포",
    "centre": "centre center distributioncentre distributioncenter zentrum zentrale verteilzentrum centro "
    "센터 물류센터",
    "pickup": "pickup collection collect return returns abholung retoure rucknahme ruecknahme enlevement collecte "
    "ramassage retour recogida devolucion 수거 회수 픽업 반품",
}
TYPES: dict[str, str] = {w: "customer" if k == "pickup" else k for k, words in _TYPES.items() for w in words.split()}
UNIT_KINDS = {word: kind for kind, words in (("vehicle", _VAN), ("drone", _DRONE)) for word in words.split("|")}
TOTAL = re.compile(
    r"(?:grand|sub|sous|zwischen|gesamt|end)?(?:totals?|totale?s|totaux|sum|summe|somme|suma|gesamt|ergebnis)"
    r"(?:general|weight|gewicht|kg)?\d*(?:orders|stops|rows)?|총?(?:합계|총계|소계|총합|계)"
)
# Headings of times that record what happened, and so are no window.
LOG = re.compile(
    "creat|updat|modif|order|placed|print|pack|scan|actual|export|erstell|geandert|bestell|cree|misajour|commande|"
    "cread|creacion|pedido|생성|수정|등록|주문|접수"
)
# Headings that name a quantity, though not the order's own.
OTHER_QUANTITY = re.compile(
    "limit|max|capaci|unit|each|perkg|price|cost|tare|class|volumetri|travel|driv|lead|wait|transit|fahr|trajet|viaje"
)
