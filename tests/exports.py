"""One set of invented readings, written as each kind of logger and person writes it."""

import numpy as np

NAMES = "P1", "P2", "Q7"
SENSORS = "name,x,y\nP1,0.1,0.2\nP2,0.6,0.7\nQ7,0.9,0.3\n"
TIMES = [15, 30, 45, 60]
DATA = [[0.25, 1.5, -3], [0.75, np.nan, -2.5], [1.25, 2.5, -2.25], [2, 3.5, -1.5]]
CLOCK = "2024-11-23 13:05:00"


def rows(form, gap="", times=TIMES):
    """`form` gets the readings, the row's number `n`, its seconds `t`, and `ms` on the clock."""
    lines = []
    for n, (t, row) in enumerate(zip(times, DATA, strict=True), 1):
        cells = [gap if np.isnan(value) else f"{value:.3f}" for value in row]
        lines.append(form.format(*cells, n=n, t=t, ms=f"{5 + t // 60:02}:{t % 60:02}") + "\n")
    return "".join(lines)


def each(form, separator=",", names=NAMES):
    return separator.join(form.format(name, n=n) for n, name in enumerate(names, 101))


def campbell(names=NAMES):
    return (
        '"TOA5","Shed","CR300","77","CR300.Std.10","CPU:shed.CR300","1","Table1"\n'
        f'"TIMESTAMP","RECORD",{each("{}_Avg", names=names)},{names[0]}_Std\n'
        '"TS","RN","Deg C","degC","Deg C","Deg C"\n"","","Avg","Avg","Avg","Std"\n'
    ) + rows('"2024-11-23 13:{ms}",{n},{0},{1},{2},0.01', '"NAN"')


def hobo(names=NAMES):
    titles = each('"Temp, °C (LGR S/N: 5, SEN S/N: {n}, LBL: {0})"', names=names)
    return (
        f'"Plot Title: {names[0]} and more"\n'
        f'"#","Date Time, GMT-05:00",{titles},"Stopped (LGR S/N: 5)"\n'
        + "0,11/23/24 01:04:10 PM,,,,Logged\n"
        + rows("{n},11/23/24 01:{ms} PM,{0},{1},{2},")
        + "5,11/23/24 01:06:00 PM,,,,Logged\n"
    )


def benchlink(names=NAMES, one_time=False):
    channels = each("{n},{0},Temp (Type T),None,C,False,1,0", "\n", names)
    preamble = (
        "Name:,Rig\nAcquisition Date:,11/23/2024 13:05:00\nTotal Channels:,3\n"
        f"Channel,Name,Function,Range,Resolution,Scale,Gain,Offset\n{channels}\n"
        "Scan Control:,Start Action:,Immediately\n"
    )
    stamp = "11/23/2024 13:{ms}:0"
    if one_time:
        header = "Scan,Time," + each("{n} <{0}> (C),Alarm {n}", names=names)
        form = f"{{n}},{stamp}00,{{0}},0,{{1}},0,{{2}},0"
    else:
        header = "Scan," + each("{n} <{0}> (Time stamp),{n} <{0}> (C),Alarm {n}", names=names)
        form = f"{{n}},{stamp}00,{{0}},0,{stamp}35,{{1}},0,{stamp}70,{{2}},0"
    return f"{preamble}{header}\n" + rows(form, "-9.9E+37")


def pico(names=NAMES, statistic="Ave.", stamp="00:{ms}"):
    titles = each(f'"{{}} {statistic} (C)"', names=names)
    return f'"",{titles}\n' + rows(f'"{stamp}","{{0}}","{{1}}","{{2}}"')


def labview(names=NAMES, every=False):
    preamble = (
        "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDate\t2024/11/23\n"
        "Time\t13:05:00.25\n***End_of_Header***\t\n\t\nChannels\t3\t\t\t\n"
        "Y_Unit_Label\tVolts\tVolts\tVolts\t\nX_Dimension\tTime\tTime\tTime\t\n"
        "Delta_X\t15.000\t15.000\t15.000\t\n***End_of_Header***\t\t\t\t\n"
    )
    titles = each("X_Value\t{}", "\t", names) if every else "\t".join(["X_Value", *names])
    form = "{t}\t{0}\t{t}\t{1}\t{t}\t{2}" if every else "{t}\t{0}\t{1}\t{2}"
    return f"{preamble}{titles}\tComment\n" + rows(form, "NaN")


def plain(time="time", stamp="{t}", gap="", below=""):
    return f"{time},P1,P2,Q7\n{below}" + rows(stamp + ",{0},{1},{2}", gap)


def listed(header="time,sensor,value", stamp="{t}"):
    return f"{header}\n" + rows("\n".join(f"{stamp},{NAMES[k]},{{{k}}}" for k in (2, 0, 1)))


# Each file's text, its start, and a word of the warning that it gives.
LOGGERS = {
    "Campbell": (campbell, CLOCK, None),
    "HOBO": (hobo, CLOCK, None),
    "BenchLink": (benchlink, CLOCK, "-9.9e+37"),
    "BenchLink, one time": (lambda names=NAMES: benchlink(names, True), CLOCK, "-9.9e+37"),
    "PicoLog": (pico, "00:05:00", None),
    "PicoLog, dates": (
        lambda names=NAMES: pico(names, "Last", "2024-11-23T13:{ms}+02:00"),
        CLOCK,
        None,
    ),
    "LabVIEW": (labview, None, None),
    "LabVIEW, a time for each": (lambda names=NAMES: labview(names, True), None, None),
}
EXPORTS = {name: (write(), start, word) for name, (write, start, word) in LOGGERS.items()} | {
    "plain": (plain(), None, None),
    "long": (listed(), None, None),
    "long, other titles": (listed("Stamp,Probe,Temp (K)", "2024-11-23 13:{ms}"), CLOCK, None),
    "date and time": (plain("Date,Time", "2024-11-23,13:{ms}"), CLOCK, None),
    "time and day first": (plain("Uhrzeit,Datum", "13:{ms},23.11.2024"), CLOCK, None),
    "month first": (plain("Date,Time", "11/23/2024,1:{ms} pm"), CLOCK, None),
    "month by name": (plain("when", "23-Nov-2024 13:{ms}"), CLOCK, None),
    "clock and elapsed": (plain("Timestamp,Elapsed (s)", "2024-11-23 13:{ms},{t}"), None, None),
    "minutes": (plain("time (mm:ss)", "{ms}"), "05:00", None),
    "minutes below": (plain("time", "{ms}", below="mm:ss,K,K,K\n"), 300, None),
    "minutes with tenths": (plain("t", "{ms}.0"), "05:00", None),
    "late start": ("t_s,P1,P2,Q7\n" + rows("{t},{},{},{}", "", [115, 130, 145, 160]), 100, None),
    "battery": (plain("time,Supply (V)", "{t},3.3"), None, "Supply (V)"),
    "mark": (plain(gap="-9999.0"), None, "-9999"),
    "overload": (plain(gap="9.9e37"), None, "9.9e+37"),
    "units": (plain(below="s,°C,°C,°C\n"), None, None),
    "dashes as units": (plain(below="-,-,-,-\n"), None, None),
    "units, untitled times": (plain("", "00:{ms}", below=",lx,lx,lx\n"), "00:05:00", None),
    "unit one": (plain(below="s,1,1,1\n"), None, None),
    "fence": (f"Here it is:\n\n```csv\n{plain()}```\nThat is all, for now.\n", None, None),
    "Markdown": (
        "| time | P1 | P2 | Q7 |\n|--:|---|:-:|---|\n" + rows("| {t} | {} | {} | {} |"),
        None,
        None,
    ),
    "line break in a title": (plain('"time\n(s)"'), None, None),
    "ditto marks": ("time,P1,P2,Q7,note\n" + rows('{t},{},{},{},"'), None, None),
    "stray quotes": (
        "time,P1,P2,Q7,note\n" + rows('{t},{},{},{},"').replace('"', '"so, so', 1),
        None,
        None,
    ),
    "joined files": (plain().replace("\n45", "\ntime,P1,P2,Q7\n45"), None, None),
}
