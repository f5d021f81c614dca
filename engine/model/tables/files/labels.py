"""Reads one column's heading, such as "D (cm^2/s)" or "r_nm", as a name and a unit."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ...physical import DIFFUSIVITY, ENERGY, LENGTH, Dimension
from ...reading.unit_text import THERMAL_UNIT, read_unit, without_markup

LONGEST_LABEL = 120

_NAME_ENDS = r"\s*($|[(\[/,]|in\b|_?(kj|kcal|ev|kt|nm|deg|rad))"
_ENERGY = re.compile(
    rf"(?i)((beta[ _*]?|β)?([Δδ]|delta[ _]?)?[vufgew]|.*(energy|potential|pmf|fes|free))"
    rf"{_NAME_ENDS}|A\("
)
_POSITION = re.compile(
    rf"(?i)([xrzqsξφψθ]|xi|phi|psi|theta|cv1?|position|distance|angle|.*coord(inate)?){_NAME_ENDS}"
)
_DIFFUSION = re.compile(r"(?i)(d_?([xrzq]{1,2}|perp|par|eff|loc)?|diff|.*diffusi(on|vity).*)$")
_AUXILIARY = re.compile(
    r"(?i)der_|\W*d\w+/d|\+/-|±|(.*[ _.])?(err(or)?|std|sd|sigma|uncertainty|force|derivative|"
    r"gradient|counts?|prob(ability)?)(\b|_)"
)
_INDEX = re.compile(r"(?i)|#|index|idx|id|i|row|bin|no\.?|unnamed: 0")
_TIME = re.compile(r"(?i)\s*((simulation |md )?time|frames?|steps?|timestep)\b|.*\([fpnµu]s\)\s*$")

# Where a unit may begin: at a bracket, or after a slash, the word "in" or a gap.
_BEFORE_A_UNIT = re.compile(r"(?i)(?=[(\[{])|\s*/\s*|[\s_,:]+(in[\s_]+(units[\s_]+of[\s_]+)?)?|$")
_BRACKETED = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")
_AFTER_A_SLASH_OR_IN = re.compile(r"(?i)(?:/|\sin\s)\s*(.+)")
# As in V(x) and F(phi, psi).
_COORDINATE = r"(?:[xyzrqsdξφψθζλχρ]|xi|phi|psi|theta|chi|lambda|rho|cv|rc)_?[0-9]?"
_ARGUMENTS = re.compile(rf"(?i)\s*[(\[]\s*{_COORDINATE}(\s*,\s*{_COORDINATE})*\s*[)\]]")
_TENS = r"10\s*(?:\^|\*\*)\s*(?P<exponent>[-+]?[0-9]{1,2})"
_NUMBER = rf"(?:{_TENS}|(?P<digits>[0-9.]+(?:[eE][-+]?[0-9]{{1,2}})?))"
# A factor beside a name: after a sign, as in D × 100 and G/1000; or before it, as in 1000 D.
_FACTORS = [
    re.compile(rf"(?:(?:\s|\(|\[)x|[×*]|(?P<divides>/))\s*{_NUMBER}[)\]]?(?![\w.])"),
    re.compile(rf"^{_NUMBER}\s*(?:[×*·]|x\s)?\s*(?=[^\W\d])"),
    re.compile(rf"[\s(\[](?=10\^|1[eE]|10+\b){_NUMBER}[)\]]?$"),
]
_LOGARITHM = re.compile(r"(?i)(ln|log(10|2)?)[\s_(]*|1\s*/")
_DISTRIBUTION = re.compile(r"[pP]|g(?=\s?\(r\))|(?i:rho|ρ|rdf|density|hist\w*|freq\w*|ln ?\(?p\)?)")
_IN_KT = re.compile(r"(?i)(beta[ _*]?|β)([Δδ]|delta[ _]?)?([vufgewa]|pmf)$|-\s*(ln|log)\s*[(p]")
# After an underscore these are as likely to be subscripts, as in z_cm for the centre of mass.
_SUBSCRIPT = re.compile(r"(?i)[a-z]|cm|mm|pm|aa|ha|rt|rad|ang|angle")
_NO_UNIT = re.compile(r"(?i)|[-–—1?]|none|no units?|unitless|dimensionless")


@dataclass(frozen=True)
class Label:
    """A column's heading. Its unit is as written, and may be one that nobody knows."""

    text: str = ""
    name: str = ""
    unit: str = ""
    # False if the heading could be meant otherwise.
    sure: bool = True
    source: str = "its heading"

    def measures(self, dimension: Dimension) -> bool:
        unit = read_unit(self.unit)
        return bool(unit and self.sure and unit.measures(dimension))

    def contradicts(self, dimension: Dimension) -> bool:
        """Whether its unit is surely one of something else."""
        return self.sure and self.has_familiar_unit and not self.measures(dimension)

    @property
    def is_transformed(self) -> bool:
        """Whether it is a logarithm or a reciprocal, as ln D and 1/D are."""
        return bool(_LOGARITHM.match(self.text))

    @property
    def names_distribution(self) -> bool:
        named = _DISTRIBUTION.match(self.text)
        return bool(named and len(named[0]) == len(self.name) and not self.measures(ENERGY))

    @property
    def has_familiar_unit(self) -> bool:
        return is_familiar(self.unit)

    @property
    def auxiliary(self) -> bool:
        """Whether it is an error, a derivative or a count, and so is passed over."""
        return bool(_AUXILIARY.match(self.name))

    @property
    def names_energy(self) -> bool:
        named = _ENERGY.match(self.text) or _ENERGY.match(self.name)
        return bool(named) and not (self.auxiliary or self.measures(DIFFUSIVITY))

    @property
    def names_position(self) -> bool:
        return bool(_POSITION.match(self.text) or _POSITION.match(self.name))

    @property
    def names_diffusion(self) -> bool:
        named = _DIFFUSION.match(self.name) and not (self.measures(LENGTH) or self.measures(ENERGY))
        return bool(named or self.measures(DIFFUSIVITY)) and not self.auxiliary

    @property
    def names_index(self) -> bool:
        return bool(_INDEX.fullmatch(self.text))

    @property
    def names_time(self) -> bool:
        return bool(_TIME.match(self.text))

    @property
    def names_a_column(self) -> bool:
        named = self.names_energy or self.names_position or self.names_diffusion
        return named or self.auxiliary or self.names_index or self.names_time


def read_label(heading: str) -> Label:
    text = " ".join(without_markup(heading[: 4 * LONGEST_LABEL]).split())[:LONGEST_LABEL]
    rest = _ARGUMENTS.sub("", text) or text
    if _IN_KT.match(rest) and not _familiar_unit(rest):
        return Label(text, rest, THERMAL_UNIT)
    name, unit, sure = _familiar_unit(rest) or _unit_in_identifier(rest) or _other_unit(rest)
    if _NO_UNIT.fullmatch(unit):
        unit = ""
    for pattern in _FACTORS:
        if (factor := pattern.search(name)) and (size := _size_of(factor)) not in (0, 1):
            name = pattern.sub("", name).strip()
            return Label(text, name, f"{size:g} {unit}", False) if unit else Label(text, name, text)
    return Label(text, name, unit, sure)


def _size_of(factor: re.Match[str]) -> float:
    """What a 1 in the column stands for, by a factor beside its name. Zero if that is no number."""
    try:
        number = float(factor["digits"] or f"1e{factor['exponent']}")
    except ValueError:
        return 0.0
    if factor.groupdict().get("divides") or not number:
        return number
    # Both D × 10⁵ and D × 10⁻⁵ are written over a column whose 2.3 stands for 2.3e-5.
    return min(number, 1 / number)


def _unit_in_identifier(text: str) -> tuple[str, str, bool] | None:
    """From a heading that R, MATLAB or a programmer has made into a name, as in G.kcal.mol."""
    if not re.fullmatch(r"[\w.]+", text):
        return None
    spelt = re.sub(r"[._]+|(?<=[a-z]{2}|[a-z][0-9])(?=[A-Z])", "_", text).strip("_")
    return _familiar_unit(re.sub(r"_(?=[0-9](_|$))", "", spelt))


def is_familiar(text: str) -> bool:
    """Whether it is a unit of molecular simulation."""
    unit = read_unit(text)
    return bool(unit and unit.familiar)


def unbracketed(text: str) -> str:
    whole = _BRACKETED.fullmatch(text.strip())
    return (whole[1] if whole else text).strip()


def _familiar_unit(text: str) -> tuple[str, str, bool] | None:
    """The name, the unit and whether that is sure. A remark in brackets may follow the unit."""
    if is_familiar(whole := unbracketed(text)) and (
        len(whole) > 1 or whole != text or whole == "Å"
    ):
        return "", whole, True
    for name, gap, unit in _endings(text):
        multiplies_name = not gap.strip() and (
            re.match(r"[x×*]|10\^[0-9]|1[eE]\+?[0-9]|10+ ", unit) or re.search(r" [x×*]$", name)
        )
        if multiplies_name and not unit.startswith(("(", "[")):
            continue
        if name and is_familiar(unit) and not _ends_inside_a_unit(name):
            is_subscript = not gap.strip("_ ") and gap and _SUBSCRIPT.fullmatch(unit)
            return name, unbracketed(unit), not is_subscript
    for bracket in _BRACKETED.finditer(text):
        if is_familiar(unit := re.split(r"[,;]", bracket[1])[0].removeprefix("in ")):
            return (text[: bracket.start()] + text[bracket.end() :]).strip(), unit.strip(), True
    return None


def _endings(text: str) -> Iterator[tuple[str, str, str]]:
    """Each way to cut it into a name, a gap and the rest, the longest rest first."""
    for gap in _BEFORE_A_UNIT.finditer(text):
        yield text[: gap.start()].strip(), gap[0], text[gap.end() :]


def _ends_inside_a_unit(name: str) -> bool:
    """As with the name "D / furlong^2", which must not be given the unit s."""
    return bool(re.search(r"/|\sin\s|[(\[{][^)\]}]*$", name))


def _other_unit(text: str) -> tuple[str, str, bool]:
    """What stands where a unit would."""
    if brackets := list(_BRACKETED.finditer(text)):
        return text[: brackets[-1].start()].strip(), brackets[-1][1].strip(), True
    if (after := _AFTER_A_SLASH_OR_IN.search(text)) and not _AUXILIARY.match(text):
        return text[: after.start()].strip(), after[1], True
    return text, "", True
