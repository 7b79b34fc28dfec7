import pytest

from flowstand.errors import InputError
from flowstand.units import FLOW, Kind, parse_quantity


@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("2,4 kPa", Kind.PRESSURE, 2400),
        ("2 400 PA", Kind.PRESSURE, 2400),
        ("24 Mbar", Kind.PRESSURE, 2400),
        ("0,252 MPa", Kind.PRESSURE, 252e3),
        ("100 mm H2O", Kind.PRESSURE, 980.665),
        ("0 degC", Kind.TEMPERATURE, 273.15),
        ("−5 °C", Kind.TEMPERATURE, 268.15),
        ("20℃", Kind.TEMPERATURE, 293.15),
        ("68 Deg F", Kind.TEMPERATURE, 293.15),
        ("3.6 m3/h", Kind.VOLUME_FLOW, 1e-3),
        ("60 L/MIN", Kind.VOLUME_FLOW, 1e-3),
        ("1 dm³/s", Kind.VOLUME_FLOW, 1e-3),
        ("3.6 t/h", Kind.MASS_FLOW, 1),
        ("490.874 mm2", Kind.AREA, 490.874e-6),
        ("11.094 µPa·s", Kind.VISCOSITY, 11.094e-6),
        ("1 mPa s", Kind.VISCOSITY, 1e-3),
        ("16e-6 1/K", Kind.EXPANSION, 16e-6),
        ("16e-6 /degC", Kind.EXPANSION, 16e-6),
        ("1.002 mPas", Kind.VISCOSITY, 1.002e-3),
        ("2 bara", Kind.PRESSURE, 2e5),
        ("100 mm WC", Kind.PRESSURE, 980.665),
        ("8h", Kind.TIME, 28800),
        ("4 MA", Kind.CURRENT, 0.004),
        (".5 %", Kind.RATIO, 0.005),
    ],
)
def test_laboratory_spellings(text, kind, si):
    assert parse_quantity(text, kind).value == pytest.approx(si, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2400", "unit is missing"),
        ("2,400 Pa", "ambiguous"),
        ("1,234.5 Pa", "plain number"),
        ("10³ Pa", "plain number"),
        ("2 kg", "wrong kind"),
        ("2 barg", "gauge pressure"),
        ("2 blarg", "not a known unit"),
        ("2 mPa", "millipascal"),
        ("2 3 Pa", "not a known unit"),
        ("nan Pa", "plain number"),
        ("1e999 Pa", "too large"),
    ],
)
def test_doubtful_text_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(text, Kind.PRESSURE)


def test_the_unit_tells_mass_flow_from_volume_flow():
    assert parse_quantity("1 kg/h", *FLOW).unit.kind is Kind.MASS_FLOW
    assert parse_quantity("1 l/h", *FLOW).unit.kind is Kind.VOLUME_FLOW
