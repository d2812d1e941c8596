subdir('floor_plan')
