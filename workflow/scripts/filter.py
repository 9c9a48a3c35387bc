from launch import main

main(
    "anesflow.prepare.filtering:filter_recording",
    needs=["joblib", "mne.filter", "mne.io.brainvision", "mne.io.edf"],
)
