from launch import main

main("anesflow.prepare.scaling:scale_recording", needs=["pyarrow.dataset"])
