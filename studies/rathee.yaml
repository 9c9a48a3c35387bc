# Rathee et al. 2018: pairs of sedation levels from partial Granger causality, within each person.
# It reads the output of `anesflow import cambridge`. The paper took the seven drowsy people alone.
results: results/rathee

report:
  title: Sedation from effective connectivity

datasets:
  cambridge:
    root: data/cambridge
    agent: propofol
    line_freq: 50
    epoch_length: 10
    group: responsiveness # delete this line for FieldTrip's copy, which lacks the column
    states:
      baseline: {run: 1}
      mild: {run: 2}
      moderate: {run: 3}
      recovery: {run: 4}

experiments:
  blocks:
    datasets: [cambridge]
    cv: {scheme: within, folds: 5}
    factors:
      pair: &pairs
        Ba-Mi: {states: [baseline, mild]}
        Ba-Mo: {states: [baseline, moderate]}
        Ba-Re: {states: [baseline, recovery]}
        Mi-Mo: {states: [mild, moderate]}
        Mi-Re: {states: [mild, recovery]}
        Mo-Re: {states: [moderate, recovery]}
      model.name: [knn, svm, elm, lda, blda, swlda]
    statistics: {metric: auc, accumulate: 7}

  at-random:
    description: Random folds of overlapping windows, against which the paper does not guard.
    datasets: [cambridge]
    cv: {scheme: within-random, folds: 5}
    model: {name: lda}
    factors:
      pair: *pairs
    statistics: {metric: auc}
    published:
      - {source: "Rathee et al. 2018, Table IV", value: 0.776, group: drowsy}
