import pytest

PUMP = """Last Name;First Name
Private;Private

-------;MiniMed 780G;Pump;Private;-------
Index;Date;Time;BG Source;BG Reading (mg/dL);Bolus Volume Delivered (U);BWZ Carb Input (grams);\
Sensor Calibration BG (mg/dL);Bolus Source
{}

-------;MiniMed 780G;Sensor;Private;-------
Index;Date;Time;Sensor Exception;ISIG Value;Sensor Glucose (mg/dL)
0;2024/03/01;09:00:00;;21,5;150
1;2024/03/01;08:55:00;;5,25;40
2;2024/03/01;08:50:00;SENSOR_INIT_CODE;;
3;2024/03/01;08:45:00;SENSOR_INIT_CODE;;
"""


def pump(*rows):
    return PUMP.format("\n".join(f"0,00000;2024/03/01;{row}" for row in rows))


def test_each_section_has_its_own_columns(read):
    found = read(pump("10:00:00;;;1,925;20,00;;BOLUS_WIZARD", "00:00:00;;;18,4;0;;CLOSED_LOOP_AUTO_INSULIN"))
    assert [(event.value, event.flag) for event in found.of("glucose")] == [(40, "below"), (150, "")]
    assert found.values("isig") == [5.25, 21.5]
    assert [event.value for event in found.of("insulin") + found.of("carbs")] == [1.925, 20]
    assert found.times("sensor_start") == ["2024-03-01 08:45"]
    assert "Private" not in f"{found.summary}{found.events}"


def test_a_fingerstick_counts_once_at_its_first_row(read):
    found = read(
        pump(
            "12:00:00;ENTERED_IN_BG_ENTRY;150;;;;",
            "09:12:00;;;;;150;",
            "09:01:30;BG_SENT_FOR_CALIB;150;;;;",
            "09:01:00;BG_READIN_RECEIVED;150;;;;",
        )
    )
    assert found.times("fingerstick", "%H:%M:%S") == ["09:01:00", "12:00:00"]


def test_the_sensors_own_value_is_no_fingerstick(read):
    found = read(
        pump(
            "11:00:10;USER_REJECTED_REMOTE_BG;300;;;;",
            "11:00:00;BG_READIN_RECEIVED;300;;;;",
            "10:00:00;ENTERED_IN_BOLUS_WIZRD;170;;;;",
            "09:04:00;ENTERED_IN_BG_ENTRY;161;;;;",
            "09:03:00;;;;;150;",
            "09:02:00;BG_SENT_FOR_CALIB;150;;;;",
            "09:02:00;ENTERED_IN_BG_ENTRY;150;;;;",
        )
    )
    assert found.values("fingerstick") == [161]
    assert "rejected (lines 6-8, 10-12)" in found.summary


def test_an_old_german_export(read):
    text = (
        "Name;Private\nIndex;Datum;Zeit;Zeitstempel;BZ-Messwert (mg/dl);BolusExpert: KH-Eingabe (Gramm);"
        "BZ-Wert für Sensorkalibrierung (mg/dl);Sensorglukose (mg/dl);ISIG-Wert;Roh-Werte\n"
        '1;01.02.16;07:00:00;01.02.16 07:00:00;;;;;;"SYNC_TYPE=new"\n'
        "2;01.02.16;09:00:00;01.02.16 09:00:00;;40;111;;;\n3;01.02.16;09:15:00;01.02.16 09:15:00;;;;115;17,5;\n"
    )
    found = read(text.encode("cp1252"))
    assert {event.kind: event.value for event in found.events} == {
        "sensor_start": 1,
        "carbs": 40,
        "fingerstick": 111,
        "glucose": 115,
        "isig": 17.5,
    }
    assert found.times("glucose") == ["2016-02-01 09:15"]


def test_ipro2(read):
    text = (
        "Index,Date,Time,Excluded,BG Reading (mmol/L),ISIG Value,Sensor Glucose (mmol/L),Sensor Event,Meal\n"
        "1,14/02/16,07:00:00,,,,,iPro2: Sensor Connect,\n2,14/02/16,08:00:00,False,5,,,,Meal\n"
        "3,14/02/16,09:00:00,True,9,,,,\n4,14/02/16,09:05:00,,,20.5,10,,\n"
    )
    found = read(text.replace(",", "\t").encode("utf-16"))
    assert [event.kind for event in found.events] == ["sensor_start", "fingerstick", "meal", "glucose", "isig"]
    assert found.values("fingerstick") + found.values("glucose") == [90.08, 180.16]


@pytest.mark.parametrize(
    "header",
    [
        "Fecha;Hora;Lectura de GS (mmol/l);Calibración del sensor (mmol/l);Glucosa del sensor (mmol/l);Valor ISIG",
        "Date;Heure;Lecture (mmol/l);Glycémie d'étalonnage du capteur (mmol/l);Glucose du capteur (mmol/l);Valeur ISIG",
    ],
)
def test_other_languages_and_one_test_rounded_in_two_ways(read, header):
    found = read(f"{header}\n14/03/16;07:30:00;6,1;;;\n14/03/16;07:31:00;;6,11;;\n14/03/16;07:35:00;;;5;23,4\n")
    assert (found.values("fingerstick"), found.values("glucose"), found.values("isig")) == ([109.9], [90.08], [23.4])


def test_dates_and_times_that_a_spreadsheet_turned_into_numbers(read):
    found = read("Index\tDate\tTime\tISIG Value\n1\t42412\t0.6472337963\t22.1\n2\t42412\t0.75\t22\n")
    assert found.times("isig", "%F %T") == ["2016-02-12 15:32:01", "2016-02-12 18:00:00"]
