// What a command gives the Python package to draw: a line of JSON, and after it the bytes of the
// arrays that the line points to. The package reads it in draw/plot_data.py. A `key` is NULL inside
// a list. Memory failures are remembered until the data is sent.
#pragma once

#include "studies/results.h"
#include "studies/scene.h"

// Raise this version, here and in the reader, whenever one would misread the other.
enum { PLOT_DATA_FORMAT = 1 };

// Starts as {0}.
typedef struct {
    Buffer json, arrays;
} PlotData;

// `bracket` is '{' or '[', and its partner closes it.
void plot_data_open(PlotData *data, const char *key, char bracket);
void plot_data_close(PlotData *data, char bracket);

// The text is made into one line. NULL gives null.
void plot_data_text(PlotData *data, const char *key, const char *text);
// Any text, as it is.
void plot_data_bytes(PlotData *data, const char *key, const char *text);
void plot_data_number(PlotData *data, const char *key, double number);
void plot_data_doubles(PlotData *data, const char *key, const double *values, int count);
// An item of a list.
void plot_data_column(PlotData *data, const ResultColumn *column);
void plot_data_scene(PlotData *data, const char *key, const Scene *scene);
void plot_data_free(PlotData *data);
