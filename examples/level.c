/*
 * Prints the default backlight's level, sets LEVEL if given, and prints each change until Ctrl-C.
 *
 *   cc -Wall -o level level.c -lsystemd
 *   ./level [LEVEL]
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-bus.h>

#define NAME "org.backlightd.Backlight1"
#define ROOT "/org/backlightd/Backlight1"
#define MANAGER NAME ".Manager"
#define DEVICE NAME ".Device"
#define PROPERTIES "org.freedesktop.DBus.Properties"

static sd_bus_error error = SD_BUS_ERROR_NULL;

static int check(int result)
{
	if (result < 0) {
		fprintf(stderr, "level: %s\n", error.message ? error.message : strerror(-result));
		exit(1);
	}
	return result;
}

/* The signal holds an interface's name, and then only those properties that changed. */
static int print_level(sd_bus_message *signal, void *data, sd_bus_error *reply)
{
	const char *property;
	uint32_t level;

	check(sd_bus_message_skip(signal, "s"));
	check(sd_bus_message_enter_container(signal, 'a', "{sv}"));
	while (check(sd_bus_message_enter_container(signal, 'e', "sv"))) {
		check(sd_bus_message_read(signal, "s", &property));
		if (strcmp(property, "Brightness") == 0) {
			check(sd_bus_message_read(signal, "v", "u", &level));
			printf("%" PRIu32 "\n", level);
		} else {
			check(sd_bus_message_skip(signal, "v"));
		}
		check(sd_bus_message_exit_container(signal));
	}
	return 0;
}

static uint32_t parse_level(const char *text)
{
	char *end;
	long long level = strtoll(text, &end, 10);

	if (end == text || *end || level < 0 || level > UINT32_MAX) {
		fputs("level: the level must be from 0 to MaxBrightness\n", stderr);
		exit(2);
	}
	return level;
}

int main(int argc, char **argv)
{
	uint32_t level = argc > 1 ? parse_level(argv[1]) : 0, found;
	sd_bus_message *reply;
	const char *path; /* lives as long as the reply */
	char *notice;
	sd_bus *bus;

	setvbuf(stdout, NULL, _IOLBF, 0);
	check(sd_bus_open_system(&bus));
	check(sd_bus_get_property(bus, NAME, ROOT, MANAGER, "DefaultDevice", &error, &reply, "o"));
	check(sd_bus_message_read(reply, "o", &path));
	if (strcmp(path, "/") == 0) {
		check(sd_bus_get_property_string(bus, NAME, ROOT, MANAGER, "Notice", &error, &notice));
		fprintf(stderr, "%s\n", notice);
		return 1;
	}

	/* Subscribe before reading, so that no change falls between the two. */
	check(sd_bus_match_signal(bus, NULL, NAME, path, PROPERTIES, "PropertiesChanged", print_level, NULL));
	check(sd_bus_get_property_trivial(bus, NAME, path, DEVICE, "Brightness", &error, 'u', &found));
	printf("%" PRIu32 "\n", found);
	if (argc > 1)
		check(sd_bus_call_method(bus, NAME, path, DEVICE, "SetBrightness", &error, NULL, "u", level));

	for (;;)
		if (!check(sd_bus_process(bus, NULL)))
			check(sd_bus_wait(bus, UINT64_MAX));
}
