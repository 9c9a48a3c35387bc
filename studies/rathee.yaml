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
      model.name: &classifiers [knn, svm, elm, lda, blda, swlda]
    statistics: {metric: auc, accumulate: 7}

  at-random:
    description: Random folds of overlapping windows, against which the paper does not guard.
    datasets: [cambridge]
    cv: {scheme: within-random, folds: 5}
    factors:
      pair: *pairs
      model.name: *classifiers
    statistics: {metric: auc}
    published:
      - {value: 0.757, levels: {model.name: knn, pair: Ba-Mi}, <<: &knn {source: "Rathee et al. 2018, Table I", group: drowsy}}
      - {value: 0.785, levels: {model.name: knn, pair: Ba-Mo}, <<: *knn}
      - {value: 0.767, levels: {model.name: knn, pair: Ba-Re}, <<: *knn}
      - {value: 0.721, levels: {model.name: knn, pair: Mi-Mo}, <<: *knn}
      - {value: 0.735, levels: {model.name: knn, pair: Mi-Re}, <<: *knn}
      - {value: 0.775, levels: {model.name: knn, pair: Mo-Re}, <<: *knn}
      - {value: 0.650, levels: {model.name: svm, pair: Ba-Mi}, <<: &svm {source: "Rathee et al. 2018, Table II", group: drowsy}}
      - {value: 0.700, levels: {model.name: svm, pair: Ba-Mo}, <<: *svm}
      - {value: 0.600, levels: {model.name: svm, pair: Ba-Re}, <<: *svm}
      - {value: 0.661, levels: {model.name: svm, pair: Mi-Mo}, <<: *svm}
      - {value: 0.640, levels: {model.name: svm, pair: Mi-Re}, <<: *svm}
      - {value: 0.683, levels: {model.name: svm, pair: Mo-Re}, <<: *svm}
      - {value: 0.709, levels: {model.name: elm, pair: Ba-Mi}, <<: &elm {source: "Rathee et al. 2018, Table III", group: drowsy}}
      - {value: 0.724, levels: {model.name: elm, pair: Ba-Mo}, <<: *elm}
      - {value: 0.700, levels: {model.name: elm, pair: Ba-Re}, <<: *elm}
      - {value: 0.700, levels: {model.name: elm, pair: Mi-Mo}, <<: *elm}
      - {value: 0.697, levels: {model.name: elm, pair: Mi-Re}, <<: *elm}
      - {value: 0.725, levels: {model.name: elm, pair: Mo-Re}, <<: *elm}
      - {value: 0.771, levels: {model.name: lda, pair: Ba-Mi}, <<: &lda {source: "Rathee et al. 2018, Table IV", group: drowsy}}
      - {value: 0.793, levels: {model.name: lda, pair: Ba-Mo}, <<: *lda}
      - {value: 0.762, levels: {model.name: lda, pair: Ba-Re}, <<: *lda}
      - {value: 0.771, levels: {model.name: lda, pair: Mi-Mo}, <<: *lda}
      - {value: 0.776, levels: {model.name: lda, pair: Mi-Re}, <<: *lda}
      - {value: 0.789, levels: {model.name: lda, pair: Mo-Re}, <<: *lda}
      - {value: 0.772, levels: {model.name: blda, pair: Ba-Mi}, <<: &blda {source: "Rathee et al. 2018, Table V", group: drowsy}}
      - {value: 0.793, levels: {model.name: blda, pair: Ba-Mo}, <<: *blda}
      - {value: 0.762, levels: {model.name: blda, pair: Ba-Re}, <<: *blda}
      - {value: 0.769, levels: {model.name: blda, pair: Mi-Mo}, <<: *blda}
      - {value: 0.777, levels: {model.name: blda, pair: Mi-Re}, <<: *blda}
      - {value: 0.787, levels: {model.name: blda, pair: Mo-Re}, <<: *blda}
      - {value: 0.767, levels: {model.name: swlda, pair: Ba-Mi}, <<: &swlda {source: "Rathee et al. 2018, Table VI", group: drowsy}}
      - {value: 0.779, levels: {model.name: swlda, pair: Ba-Mo}, <<: *swlda}
      - {value: 0.748, levels: {model.name: swlda, pair: Ba-Re}, <<: *swlda}
      - {value: 0.762, levels: {model.name: swlda, pair: Mi-Mo}, <<: *swlda}
      - {value: 0.761, levels: {model.name: swlda, pair: Mi-Re}, <<: *swlda}
      - {value: 0.776, levels: {model.name: swlda, pair: Mo-Re}, <<: *swlda}
