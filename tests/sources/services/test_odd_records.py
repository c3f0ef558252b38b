from hypothesis import given
from hypothesis import strategies as st

from companion.sources.services.nightscout.site import _page

SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4) | st.sampled_from([1.7e12, "sgv"])
)


@given(st.lists(SCALARS | st.dictionaries(st.sampled_from(["date", "sgv", "type"]), SCALARS | st.lists(SCALARS))))
def test_arbitrary_json_gives_only_real_glucose(records):
    uploads = _page([*records, {"date": 1.7e12, "sgv": 100, "type": "sgv"}], None, from_xdrip=False).uploads
    assert uploads and all(39 < upload.event.value <= 1000 for upload in uploads)
