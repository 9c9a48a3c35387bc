# rathee.yaml on a simulated stand-in for the Cambridge study. Its numbers say nothing of patients.
extends: rathee.yaml
results: results/rathee-demo

report:
  title: Sedation from effective connectivity, on simulated data
  formats: [svg]

datasets:
  cambridge:
    root:
    simulate: {study: cambridge, participants: 3, seconds: 120}
