# The study of `anesflow doctor`: simulated, and just large enough for a job of each kind.
report: {title: A trial of the installation, formats: []}

datasets:
  first:
    simulate: {participants: 2, seconds: 10, seed: 0}
    states: &states
      wake: {task: wake}
      unconscious: {task: unconscious}
  second:
    simulate: {participants: 2, seconds: 10, seed: 1}
    states: *states

experiments:
  network:
    datasets: [first]
    model: {name: cnn2d, size: small}
    train: {epochs: 1}
    cv: none
    export: true
  baseline:
    datasets: [first]
    model: {name: bandpower}
    cv: none
    test_on: [second]
