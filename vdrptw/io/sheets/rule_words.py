"""How a sheet speaks of cold, cancelling, flying and amounts.

The patterns named OF_ are sought inside the `words` of any heading, so they take in more languages than the known
headings do, and short ones must stand alone. The others match a whole cell.
"""

import re
from typing import Any

from vdrptw.core.errors import InputError, quoted
from vdrptw.io.sheets.cell_values import as_flag, says_no, squashed, words
from vdrptw.io.sheets.windows import is_clock, is_date

CHILLED = (
    "(?:keep)?(?:cold|cool|chilled|refrigerated)(?:chain)?|fridge|refrigeration|reefer|cooling|28c|냉장|"
    "(?:ge)?kue?hl(?:t|ung|ware|kette|pflichtig)|(?:chainedu)?froid|refrigeree?|(?:cadenade)?frio|refrigerad[oa]"
)
FROZEN = "(?:keep)?frozen|freezer|tiefkue?hl(?:ware)?|tiefgekue?hlt|surgelee?s?|congelad[oa]s?|냉동"
# In a column of any heading, these few could be goods, a name or a house.
KEPT_COLD = f"(?!(?:fridge|freezer|cold|cool|cooling|frio|28c)$)(?:{CHILLED}|{FROZEN})(?:goods|foods?|items?)?"
AMBIENT = "ambient|room(?:temp|temperature)?|dry|normal|standard|ungekue?hlt|ambiante?|ambiente|상온|실온"
CANCELLED = (
    "canc(?:el(?:l?ed|ad[oa])?)?|cx[ld]|void(?:ed)?|deleted|withdrawn|storn(?:o|iert)|abgesagt|annulee?|anulad[oa]|"
    "취소됨?"
)

OF_FLYING = (
    r"^(?!.*stair).*(?:dron[ea]|drohne|^air$|\b(?:dron|ua[vs]s?|rpas|nfz|(?:no|can)?fly(?:able|ing|zone|ok)?|flown|"
    r"flights?|air ?(?:space|borne|ok|deliver\w*|drop|transport|eligible|allowed)|aerial|by air|survol|vuelo|volar|"
    r"aere[oa]|aerien\w*|(?:van|vehicle|truck|ground|road)(?: \w+)? only|by (?:van|truck|road))\b|"
    r"\b(?:ue?ber)?flug(?!hafen)|\bflieg|luft(?:raum|weg)|[ck]opter|드론|비행)"
)
OF_COLD = (
    r"\b(?:keep|is)?(?:cold(?! call)|cool(?:ed|er|ing)?)(?:chain|box|storage|store)?\b|fridge|refrig|reefer|temperatur|"
    r"\btemp\b(?! (?:id|addr|no|code|ref))|(?<!chur)chill(?!i)|perishable|\b(?:dry|on) ice|\bice ?pack|kue?hl|"
    r"froid|frigo|\bfri[oa]\b|\bambient\b|insulated|냉장|보냉|콜드|온도"
)
OF_FREEZING = "frozen|freez|tiefk|gefror|surgel|congel|냉동"
OF_CANCELLING = (
    rf"cancel|\b(?:storn|ann?ul[aeil])|취소|\b(?:{CANCELLED}|hold|postponed|suspended|called off|"
    r"do ?n[o ]?t (?:deliver|ship))\b"
)
MAY_BE_OFF = f"{OF_CANCELLING}|^(?:rejected|refunded|aborted)$"  # as an order's status
# Headings that have a rule's word, and speak of something else.
OF_OTHER_THINGS = r"^flight (?:no|number)|cancell?ation (?:policy|terms)|free cancel|volume disc|temp work"
# Headings of times that record what happened, and so are no window.
LOG = re.compile(
    "creat|updat|modif|order|placed|print|pack|scan|actual|export|erstell|geandert|bestell|cree|misajour|commande|"
    "cread|creacion|pedido|생성|수정|등록|주문|접수"
)
# Headings that name a quantity, though not the order's own.
OTHER_QUANTITY = re.compile(
    "limit|max|capaci|unit|each|perkg|price|cost|tare|class|volumetri|travel|driv|lead|wait|transit|fahr|trajet|viaje"
)
OF_WEIGHT = (
    r"weight(?!ing)|wgt|gewicht|poids|peso(?!s)|waga|vikt|vekt|vægt|paino|hmotnost|중량|무게|重量|вес|масса|"
    r"\b(?:wt|mass[ae]?(?! mail)|kilos?|grams|tonnes|ounces|oz)\b|(?<!p)(?<!per )kgs?\b|(?<!bu)lbs?\b|^pounds$"
)
OF_VOLUME = r"volumen?\b|\b(?:cbm|m3|cubic|cu ?ft|lit(?:re|er)s)\b"
OF_DURATION = r"time|dura[ct]|minut|mins?$|zeit|dauer|temp[so]|duree|tiempo|tijd|czas|소요|시간|時間|время"


def names_cold(cell: Any) -> bool:
    return re.fullmatch(f"{CHILLED}|{FROZEN}", squashed(cell)) is not None


def mentions_cold(cell: Any) -> bool:
    return names_cold(cell) or re.search(f"{OF_COLD}|{OF_FREEZING}", words(cell)) is not None


def as_cold(cell: Any, of_a_yes: str = "fridge") -> str:
    """The skill that it needs, if any."""
    if names_cold(cell):
        return "freezer" if re.fullmatch(FROZEN, squashed(cell)) else "fridge"
    return "" if re.fullmatch(AMBIENT, squashed(cell)) or says_no(cell) or not as_flag(cell) else of_a_yes


def as_status(cell: Any) -> bool:
    """Whether the order is cancelled."""
    if re.fullmatch(rf"(?:order |주문 ?)?(?:{CANCELLED})(?: (?:by|vom|durch|par|por) .*)?", words(cell)):
        return True
    if re.search(MAY_BE_OFF, words(cell)):
        raise InputError(f"{quoted(cell)} may mean that the order is off; write Cancelled or Open")
    return False


def as_cancelled(cell: Any) -> bool:
    """A yes, the word itself, or the time at which it was."""
    return as_status(cell) or is_clock(cell) or is_date(cell) or as_flag(cell)
