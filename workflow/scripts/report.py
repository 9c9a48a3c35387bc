from launch import main

main("anesflow.report.page:write_report")
