from sklearn.metrics import balanced_accuracy_score
from support import predictions, real_data, write_study


def test_balanced_weights_make_up_for_a_state_cut_to_a_tenth_in_real_eeg(tmp_path):
    states = {"open": {"task": "eyesopen"}, "closed": {"task": "eyesclosed"}}
    whole = {"root": str(real_data("eyes")), "states": states}
    cut = whole | {"states": states | {"closed": {"task": "eyesclosed", "offset": [0, -55]}}}
    main = {"train": {"weighting": "balanced"}, "factors": {"datasets": ["whole", "cut"]}}
    rows = predictions(write_study(tmp_path, {"whole": whole, "cut": cut}, {"main": main}))
    assert len(rows.query("dataset == 'cut' and state == 'closed'")) == 7 * 6
    people = rows.groupby(["dataset", "participant"])
    scores = people.apply(lambda own: balanced_accuracy_score(own["y_true"], own["y_pred"]))
    assert scores["whole"].mean() > 0.8
    assert abs(scores["cut"].mean() - scores["whole"].mean()) < 0.05
