core_tests += ['studies/building/floor_plan/test_wkt', 'studies/building/floor_plan/test_routing',
               'studies/building/floor_plan/test_placement']
