import pytest

from tests.dss_models import imported

CONSTRUCTIONS = """\
New Linecode.3P_UG_AL like=wire
New Linecode.3P_OH_AL like=wire
New Linecode.douglas like=wire
New WireData.bare rac=0.3 gmrac=0.02 diam=0.7 runits=mi gmrunits=ft radunits=in
New CNData.cn k=13 diastrand=0.064 rstrand=2.8 epsr=2.3 inslayer=0.22 diains=1.06 diacable=1.16
~ rac=0.077 gmrac=0.2 diam=0.573 runits=kft radunits=in gmrunits=in
New LineGeometry.trench nconds=1 nphases=1 cond=1 cncable=cn x=0 h=-4 units=ft
New LineGeometry.pole nconds=1 nphases=1 cond=1 wire=bare x=0 h=28 units=ft
New LineSpacing.low nconds=1 nphases=1 x=[0] h=[-4] units=ft
New LineSpacing.high nconds=1 nphases=1 x=[0] h=[28] units=ft
"""


@pytest.mark.parametrize(
    ("name", "construction", "underground"),
    [
        ("x", "linecode=3P_UG_AL", True),
        ("UG12", "linecode=wire", True),
        ("ug_riser", "linecode=3P_OH_AL", False),
        ("plug", "linecode=douglas", False),
        ("x", "phases=1 geometry=trench", True),
        ("x", "phases=1 geometry=pole", False),
        ("x", "phases=1 spacing=low cncables=[cn]", True),
        ("x", "phases=1 spacing=high wires=[bare]", False),
    ],
)
def test_a_line_is_underground_if_the_model_says_so(tmp_path, name, construction, underground):
    text = f"{CONSTRUCTIONS}New Line.{name} bus1=b bus2=c {construction} length=1 units=km"
    branch = imported(tmp_path, text).network.branch
    assert (branch[name.lower()].underground, branch["ab"].underground) == (underground, False)
