/* An ALSA capture plugin that reads a FIFO and fails as hardware does: it offers one format,
 * overruns when the reader falls a buffer behind, and is disconnected when the writer leaves. */
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <sys/ioctl.h>

static snd_pcm_uframes_t frame_bytes(const snd_pcm_ioplug_t *io) {
    return io->channels * (unsigned)snd_pcm_format_physical_width(io->format) / 8;
}

static int start(snd_pcm_ioplug_t *io) {
    static char stale[1 << 20];
    return read(io->poll_fd, stale, sizeof stale) < 0 && errno != EAGAIN ? -errno : 0;
}

static int stop(snd_pcm_ioplug_t *io) { return io ? 0 : -EINVAL; }

static snd_pcm_sframes_t pointer(snd_pcm_ioplug_t *io) {
    int bytes = 0;
    ioctl(io->poll_fd, FIONREAD, &bytes);
    snd_pcm_uframes_t waiting = (unsigned)bytes / frame_bytes(io);
    if (waiting >= io->buffer_size) return -EPIPE;
    return (snd_pcm_sframes_t)((io->appl_ptr + waiting) % io->buffer_size);
}

static snd_pcm_sframes_t transfer(snd_pcm_ioplug_t *io, const snd_pcm_channel_area_t *areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t frames) {
    char *to = (char *)areas->addr + offset * frame_bytes(io);
    ssize_t bytes = read(io->poll_fd, to, frames * frame_bytes(io));
    return bytes < 0 ? -errno : bytes / (ssize_t)frame_bytes(io);
}

static int poll_revents(snd_pcm_ioplug_t *io, struct pollfd *fds, unsigned count,
                        unsigned short *revents) {
    *revents = count ? (unsigned short)fds->revents : 0;
    if (!(*revents & POLLHUP)) return 0;
    snd_pcm_ioplug_set_state(io, SND_PCM_STATE_DISCONNECTED);
    return -ENODEV;
}

static int close_card(snd_pcm_ioplug_t *io) {
    close(io->poll_fd);
    free(io);
    return 0;
}

static const snd_pcm_ioplug_callback_t callbacks = {.start = start,
                                                    .stop = stop,
                                                    .pointer = pointer,
                                                    .transfer = transfer,
                                                    .poll_revents = poll_revents,
                                                    .close = close_card};

static const char *text(snd_config_t *conf, const char *key) {
    static char value[512];
    snd_config_t *node;
    char *found;
    if (snd_config_search(conf, key, &node) < 0 || snd_config_get_ascii(node, &found) < 0) abort();
    snprintf(value, sizeof value, "%s", found);
    free(found);
    return value;
}

static void offer_only(snd_pcm_ioplug_t *io, int parameter, int value) {
    unsigned only = (unsigned)value;
    snd_pcm_ioplug_set_param_list(io, parameter, 1, &only);
}

SND_PCM_PLUGIN_DEFINE_FUNC(strict) {
    int fd = open(text(conf, "fifo"), O_RDONLY | O_NONBLOCK);
    if (fd < 0) return -ENODEV;
    snd_pcm_ioplug_t *io = calloc(1, sizeof *io);
    *io = (snd_pcm_ioplug_t){.version = SND_PCM_IOPLUG_VERSION,
                             .name = "strict card",
                             .poll_fd = fd,
                             .poll_events = POLLIN,
                             .callback = &callbacks};
    int status = snd_pcm_ioplug_create(io, name, stream, mode);
    if (status < 0) return status;
    offer_only(io, SND_PCM_IOPLUG_HW_ACCESS, SND_PCM_ACCESS_RW_INTERLEAVED);
    offer_only(io, SND_PCM_IOPLUG_HW_FORMAT, snd_pcm_format_value(text(conf, "format")));
    offer_only(io, SND_PCM_IOPLUG_HW_CHANNELS, atoi(text(conf, "channels")));
    offer_only(io, SND_PCM_IOPLUG_HW_RATE, atoi(text(conf, "rate")));
    *pcmp = io->pcm;
    return 0;
}

SND_PCM_PLUGIN_SYMBOL(strict)
