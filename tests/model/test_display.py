from derive import Model, load_model


def test_a_model_shows_its_equations_values_and_notes():
    page = load_model("prescott").set(g_L="1.85")._repr_html_()
    assert "dw/dt = phi_w*(w_inf(V) - w)/tau_w(V)" in page
    assert ">1.85<" in page
    assert "computed with g_L = 1.8" in page


def test_text_stays_text():
    parameters = {"k": {"value": 1, "unit": "<i>", "description": "<i>"}}
    model = Model.from_equations("x' = k*(x < 1)", parameters, title="<i>", notes=["<i>"])
    page = model._repr_html_()
    assert page.count("&lt;i&gt;") == 4
    assert "x &lt; 1" in page


def test_empty_columns_and_tables_are_left_out():
    page = Model.from_equations("x' = -x")._repr_html_()
    assert page.count("<table>") == 1
    assert page.count("<th ") == 2
