/* Stands in for libusb, so that the real librtlsdr and its programs run with no receiver.
 *
 *   cc -shared -fPIC -o usb.so usb_stand_in.c
 *   LD_PRELOAD=./usb.so USB_SAMPLES=file.cu8 USB_WRITES=writes.txt rtl_sdr ...
 *
 * It is an RTL2832 with an R820T tuner. It plays USB_SAMPLES over and over at the rate that the
 * driver sets, and is unplugged while that file is missing. Each register write is appended to
 * USB_WRITES in hexadecimal: index, value, bytes.
 */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { COMPLETED = 0, CANCELLED = 3, GONE = 5, NO_DEVICE = -4, NOT_FOUND = -5, MOST = 128 };

struct transfer { /* laid out as libusb's interface has it */
    void *handle;
    uint8_t flags, endpoint, type;
    unsigned timeout;
    int status, length, actual_length;
    void (*callback)(struct transfer *);
    void *user_data;
    uint8_t *buffer;
    int packets;
};

static struct { struct transfer *transfer; int cancelled; } pending[MOST];
static int pending_count, device;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static volatile uint32_t rate_ratio = 1 << 26; /* the crystal's 28.8 MHz, times 2^22, over the rate */
static double due_s;

static int plugged(void) { return access(getenv("USB_SAMPLES"), R_OK) == 0; }

static double now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static int take_samples(uint8_t *to, int size) {
    static FILE *file;
    if (!plugged() || !(file = file ? file : fopen(getenv("USB_SAMPLES"), "rb"))) return 0;
    for (int got = 0; (got += fread(to + got, 1, size - got, file)) < size;) rewind(file);
    due_s = (due_s ? due_s : now_s()) + size / 2.0 * rate_ratio / (28.8e6 * (1 << 22));
    double wait_s = due_s - now_s();
    if (wait_s > 0) usleep(1e6 * wait_s);
    return 1;
}

int libusb_control_transfer(void *handle, uint8_t type, uint8_t request, uint16_t value,
                            uint16_t index, uint8_t *data, uint16_t size, unsigned timeout) {
    static const uint8_t tuner[] = {0x69, 0, 0x02, 0, 0x24}; /* its name, and a locked loop */
    if (!plugged()) return NO_DEVICE;
    if (type & 0x80) {
        memset(data, 0, size);
        if (index == 0x600 && value == 0x34) memcpy(data, tuner, size < 5 ? size : 5);
        return size;
    }
    if (index == 0x11 && value == 0x9f20) rate_ratio = data[0] << 24 | data[1] << 16;
    if (index == 0x11 && value == 0xa120) {
        rate_ratio |= data[0] << 8 | data[1];
        rate_ratio |= (rate_ratio & 1 << 27) << 1;
    }
    FILE *writes = getenv("USB_WRITES") ? fopen(getenv("USB_WRITES"), "a") : NULL;
    if (writes) {
        fprintf(writes, "%x %x ", index, value);
        for (int k = 0; k < size; k++) fprintf(writes, "%02x", data[k]);
        fputc('\n', writes);
        fclose(writes);
    }
    return size;
}

int libusb_submit_transfer(struct transfer *transfer) {
    pthread_mutex_lock(&lock);
    pending[pending_count].transfer = transfer;
    pending[pending_count++].cancelled = 0;
    pthread_mutex_unlock(&lock);
    return 0;
}

int libusb_cancel_transfer(struct transfer *transfer) {
    int outcome = NOT_FOUND;
    pthread_mutex_lock(&lock);
    for (int k = 0; k < pending_count; k++)
        if (pending[k].transfer == transfer) pending[k].cancelled = 1, outcome = 0;
    pthread_mutex_unlock(&lock);
    return outcome;
}

/* Completes one transfer: a cancelled one if there is one, and otherwise the oldest. */
int libusb_handle_events_timeout_completed(void *context, struct timeval *wait, int *completed) {
    int at = 0;
    pthread_mutex_lock(&lock);
    for (int k = 0; k < pending_count; k++) at = pending[k].cancelled ? k : at;
    struct transfer *transfer = pending_count ? pending[at].transfer : NULL;
    int cancelled = pending[at].cancelled;
    if (transfer) memmove(pending + at, pending + at + 1, (--pending_count - at) * sizeof *pending);
    pthread_mutex_unlock(&lock);
    if (!transfer) return usleep(1000), 0;
    if (cancelled) transfer->status = CANCELLED, due_s = 0;
    else transfer->status = take_samples(transfer->buffer, transfer->length) ? COMPLETED : GONE;
    transfer->actual_length = transfer->status == COMPLETED ? transfer->length : 0;
    transfer->callback(transfer);
    return 0;
}

ssize_t libusb_get_device_list(void *context, void ***list) {
    static void *devices[] = {&device, NULL};
    *list = devices + !plugged();
    return plugged();
}

int libusb_get_device_descriptor(void *which, uint16_t *descriptor) {
    memset(descriptor, 0, 18);
    descriptor[4] = 0x0bda, descriptor[5] = 0x2838;
    return 0;
}

int libusb_get_string_descriptor_ascii(void *handle, uint8_t which, char *text, int size) {
    return snprintf(text, size, "stand-in");
}

int libusb_bulk_transfer(void *handle, uint8_t endpoint, uint8_t *to, int size, int *got) {
    return take_samples(to, *got = size) ? 0 : NO_DEVICE;
}

int libusb_open(void *which, void **handle) { return *handle = &device, 0; }
int libusb_init(void **context) { return *context = &device, 0; }
void *libusb_get_device(void) { return &device; }
void *libusb_alloc_transfer(void) { return calloc(1, sizeof(struct transfer)); }
void libusb_free_transfer(void *transfer) { free(transfer); }
void *libusb_dev_mem_alloc(void) { return NULL; }

#define SUCCEEDS(name) int libusb_##name(void) { return 0; }
SUCCEEDS(attach_kernel_driver) SUCCEEDS(detach_kernel_driver) SUCCEEDS(kernel_driver_active)
SUCCEEDS(claim_interface) SUCCEEDS(release_interface) SUCCEEDS(reset_device)
SUCCEEDS(close) SUCCEEDS(exit) SUCCEEDS(free_device_list) SUCCEEDS(dev_mem_free)
