"""Event trees against hand calculations and values from SCRAM 0.16.2."""

import pytest

import bayesrel as br
from bayesrel.systems.open_psa.event_tree import EventTree

EVENTS = """<define-fault-tree name="t">
<define-gate name="F"><or><event name="a"/><event name="shared"/></or></define-gate>
<define-gate name="G"><or><event name="b"/><event name="shared"/><event name="h"/></or></define-gate>
<define-house-event name="h"/><define-parameter name="q"><float value="0.2"/></define-parameter>
<define-parameter name="rate" unit="years-1"><float value="3"/></define-parameter>
<define-basic-event name="a"><float value="0.1"/></define-basic-event>
<define-basic-event name="b"><parameter name="q"/></define-basic-event>
<define-basic-event name="shared"><float value="0.01"/></define-basic-event></define-fault-tree>"""
OK, LOST = '<sequence name="ok"/>', '<sequence name="lost"/>'
F_FAILS = 1 - 0.9 * 0.99


def number(value):
    return f'<float value="{value}"/>'


def times(value):
    return f"<collect-expression>{value if isinstance(value, str) else number(value)}</collect-expression>"


def setting(kind, name, value):
    return f'<set-{kind} name="{name}">{value}</set-{kind}>'


def fork(name, works, fails):
    gate = f'<gate name="{name}"/>'
    return f"""<fork functional-event="{name}">
    <path state="works"><collect-formula><not>{gate}</not></collect-formula>{works}</path>
    <path state="fails"><collect-formula>{gate}</collect-formula>{fails}</path></fork>"""


def tree(start, more="", name="T", ends=("ok", "lost")):
    parts = [f'<define-functional-event name="{each}"/>' for each in "FG"]
    parts += [f'<define-sequence name="{each}"/>' for each in ends]
    return f"""<define-event-tree name="{name}">{"".join(parts)}{more}
    <initial-state>{start}</initial-state></define-event-tree>"""


def both(between=""):
    return fork("F", OK, between + fork("G", OK, LOST))


@pytest.fixture
def read(tmp_path):
    def event_tree(text, **options):
        (tmp_path / "model.xml").write_text(f"<opsa-mef>{EVENTS}{text}</opsa-mef>")
        return EventTree.from_open_psa([tmp_path / "model.xml"], **options)

    return event_tree


def test_scrams_examples(shared_data):
    folder = shared_data / "open_psa"
    assert EventTree.from_open_psa([folder / "bcd.xml"]).sequences().to_dict() == pytest.approx(
        {"Success": 0.594, "Failure": 0.406}
    )
    sequences = EventTree.from_open_psa(folder / "gas_leak_reactive.xml").sequences()
    assert sequences[["S1", "S2", "S8"]].tolist() == pytest.approx([0.810439, 0.0447928, 0.0502485], rel=2e-6)
    assert sequences.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("between", "lost"),
    [
        ("", 0.01 + 0.99 * 0.1 * 0.2),
        (setting("house-event", "h", '<constant value="true"/>'), F_FAILS),
        (setting("gate", "G", '<event name="b"/>'), F_FAILS * 0.2),
        (setting("parameter", "q", f'<mul><parameter name="q"/>{number(2)}</mul>'), 0.01 + 0.99 * 0.1 * 0.4),
        (setting("basic-event", "b", number(0.5)), 0.01 + 0.99 * 0.1 * 0.5),
        ('<if><test-functional-event name="F" state="fails"/><rule name="r"/></if>', F_FAILS),
        ('<if><test-functional-event name="G" state="fails"/><rule name="r"/><block/></if>', 0.0298),
    ],
)
def test_shared_events_and_settings_along_a_path(read, between, lost):
    rule = f'<define-rule name="r"><block>{setting("parameter", "q", number(1))}</block></define-rule>'
    assert read(tree(both(between)) + rule).sequences().to_dict() == pytest.approx(
        {"ok": 1 - lost, "lost": lost}
    )


def test_a_frequency_and_a_recovery_factor(read):
    recovery = f"""<fork functional-event="G"><path state="yes">{times(0.75)}{OK}</path>
    <path state="no">{times(0.25)}{LOST}</path></fork>"""
    events = read(tree(times('<parameter name="rate"/>') + fork("F", OK, recovery)))
    assert events.sequences().to_dict() == pytest.approx({"ok": 3 - 0.75 * F_FAILS, "lost": 0.75 * F_FAILS})
    assert events.sequences().name == "per year"
    assert events.structure("lost").cut_sets() == [{"a"}, {"shared"}]
    with pytest.raises(br.DataError, match="not one formula"):
        events.structure("ok")


def test_links_and_initiating_events(read):
    link = '<define-sequence name="on"><event-tree name="U"/></define-sequence>'
    text = tree(fork("F", OK, '<sequence name="on"/>'), link, ends=["ok"])
    only_for_fire = f'<if><test-initiating-event name="fire"/>{times(0.5)}</if>'
    text += tree(
        only_for_fire + fork("G", '<sequence name="saved"/>', LOST), name="U", ends=["saved", "lost"]
    )
    start = '<define-initiating-event name="{}" event-tree="{}"/>'
    text += start.format("fire", "T") + start.format("leak", "U")
    expected = {"ok": 1 - F_FAILS, "saved": 0.099 * 0.8 / 2, "lost": 0.0298 / 2}
    assert read(text).sequences().to_dict() == pytest.approx(expected)
    assert read(text, initiating_event="leak").sequences()["lost"] == pytest.approx(1 - 0.8 * 0.99)
    with pytest.raises(br.DataError, match="several initiating events: 'fire', 'flood'"):
        read(text + start.format("flood", "T"))


def test_paths_that_overlap_count_once(read):
    ways = (
        f'<path state="{x}"><collect-formula><gate name="{x}"/></collect-formula>{LOST}</path>' for x in "FG"
    )
    sequences = read(tree(f'<fork functional-event="F">{"".join(ways)}</fork>')).sequences()
    assert sequences.to_dict() == pytest.approx({"ok": 0, "lost": 1 - 0.9 * 0.8 * 0.99})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tree('<branch name="x"/>', '<define-branch name="x"><branch name="x"/></define-branch>'), "cycle"),
        (tree(f'<rule name="r"/>{OK}') + '<define-rule name="r"><rule name="r"/></define-rule>', "cycle"),
        (tree(OK, '<define-sequence name="ok"><event-tree name="T"/></define-sequence>', ends=[]), "cycle"),
        (tree(f'<event-tree name="T"/>{OK}'), "only one of a sequence"),
        (tree(times(0.5)), "must end with one fork"),
        (tree('<sequence name="lsot"/>'), "Did you mean 'lost'"),
        (tree(OK), "collects no formula"),
        (tree(both(times(1.5))), "collects 1.5"),
        (tree(both(setting("basic-event", "shared", number(0.5)))), "two different probabilities"),
        (tree(both(f'<set-parameter name="q" direction="backward">{number(1)}</set-parameter>')), "backward"),
        ("", "defines no event tree"),
    ],
    ids=lambda each: each[:20] if len(each) < 40 else "",
)
def test_bad_event_trees_are_named(read, text, message):
    with pytest.raises(br.DataError, match=message):
        read(text)
