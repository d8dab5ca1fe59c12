"""One bedside recording, written as the programs of a lab export it."""

import numpy as np
import xlsxwriter

RATE = 250
TIME = np.arange(1200) / RATE
R_WAVES = 0.3 + 0.8 * np.arange(6)
ECG = np.exp(-0.5 * ((TIME[:, None] - R_WAVES) / 0.008) ** 2).sum(axis=1).round(4)
_SINCE = (TIME - 0.38) % 0.8
_SHAPE = np.where(
    _SINCE < 0.12, np.sin(np.pi * _SINCE / 0.24) ** 2, np.cos(np.pi * (_SINCE - 0.12) / 1.36) ** 2
)
PRESSURE = (80 + 40 * _SHAPE).round(2)  # mmHg
DIAMETER = (6 + 0.5 * _SHAPE).round(4)  # mm


def lines(*columns, separator="\t", end=""):
    rows = zip(*columns, strict=True)
    return "".join(
        separator.join(f"{each:g}" if isinstance(each, float) else each for each in row)
        + end
        + "\n"
        for row in rows
    )


def clock(start):
    return [
        f"{int(t // 3600) % 24:02}:{int(t // 60) % 60:02}:{t % 60:06.3f}"
        for t in (start + TIME).round(3)
    ]


def labchart(
    *leading, titles="ECG\tFlow\tPressure", units="*\tml/min\tmmHg", channels=(ECG, ECG, PRESSURE)
):
    header = (
        "Interval=\t0.004 s\nExcelDateTime=\t4.6e+004\t02/03/2026 "
        "10:00:00.5\nTimeFormat=\tStartOfBlock\n"
    )
    header += f"DateFormat=\t\nChannelTitle=\t{titles}\nRange=\t5.000 mV\t9.0 ml/min\t250.0 mmHg\n"
    header += f"UnitName=\t{units}\nTopValue=\t*\t9\t250\nBottomValue=\t*\t0\t0\n"
    rows = lines(*leading, *channels).splitlines()
    rows[40] += "\t#* cuff 120, 80 "
    return header + "\n".join(rows) + "\n"


def acqknowledge(separator, unit=None, labelled=True):
    header = (
        "C:\\data\\rest 2.acq\n4 msec/sample\n3 channels\nECG - X, RSPEC-R\nmV\nDigital "
        "input\n\nNIBP100D\nmmHg\n"
    )
    times = [TIME / {"min": 60, "sec": 1, "milliSec": 1e-3}[unit]] if unit else []
    if labelled:
        header += separator.join([*filter(None, [unit]), "CH1", "CH28", "CH3", "\n"])
        header += separator.join([*[""] * len(times), *[str(TIME.size)] * 3, "\n"])
    return header + lines(*times, ECG, 0 * ECG, PRESSURE, separator=separator, end=separator)


def finapres_nova():
    header = (
        "NOVAScope : 20210222_V1.12\nSerial number : 1234\nHardware config : "
        "ECG, ArmCuff, Basic\n\n"
    )
    header += (
        "Measurement;Reference;Age(yrs);Height(cm);Weight(kg);Gender\n17;;31;172;64;Female\n\n"
    )
    header += (
        "Time(sec);fiAP(mmHg);reBAP(mmHg);reSYS(mmHg);HR ECG(bpm);ECG I(mV);ECG "
        "II(mV);Marker;Region;\n"
    )
    blank = [""] * TIME.size
    return header + lines(
        TIME,
        1.2 * PRESSURE,
        PRESSURE,
        blank,
        blank,
        -ECG,
        ECG,
        blank,
        blank,
        separator=";",
        end=";",
    )


def beatscope():
    header = "BeatScope Easy - v02.10\n\nIdentification;Age (yrs);Height (cm)\n4711;31;172\n\n"
    header += (
        "Reconstructed pressure level: \nbrachial\n\nTime (s);Pressure (mmHg);ECG (mV);Markers;\n"
    )
    return header + lines(clock(24 * 3600 - 2), PRESSURE, ECG, separator=";", end=";;")


def workbook(path, corner=(0, 0), **sheets):
    """Written by another library than the one that reads it. Each sheet is a list of rows."""
    with xlsxwriter.Workbook(
        path, {"in_memory": True, "default_date_format": "hh:mm:ss.000"}
    ) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(corner[0] + number, corner[1], row)
    return path


def waveform_rows(stop=None):
    return [["time (s)", "diameter (mm)"], *zip(TIME[:stop], DIAMETER[:stop], strict=True)]
