/* Joins a sender and a receiver by packets that the routers forward, each way by its own hash. */
#include "sim/tcp/connection.h"

#include "network/model/arrivals.h"

#define SYN_OPTION_BYTES 8
#define SYN_TIMEOUT_NS SECOND_NS
#define SYN_STEADY_RETRIES 4 /* tcp_syn_linear_timeouts: after these the wait doubles */
#define REQUEST_TIMEOUT_NS (200 * MILLISECOND_NS)
#define DOUBLINGS_MAX 6

enum tcp_kind {
	TCP_SYN,
	TCP_SYN_ACK,
	TCP_REQUEST,
	TCP_DATA,
	TCP_ACK,
};

struct tcp_packet {
	struct packet packet;
	struct connection *connection;
	enum tcp_kind kind;
	union {
		uint64_t echo_ns; /* in the handshake: when the packet that it answers was sent */
		struct tcp_data data;
		struct tcp_ack ack;
	};
};

static struct world *world_of(const struct connection *connection)
{
	return connection->source.stream->forwarder->world;
}

static struct tcp_host *client_of(struct connection *connection)
{
	return connection->download ? &connection->sink : &connection->source;
}

static struct tcp_host *server_of(struct connection *connection)
{
	return connection->download ? &connection->source : &connection->sink;
}

static void transmit(struct connection *connection, struct tcp_host *host, uint32_t payload_bytes,
		     struct tcp_packet contents)
{
	struct tcp_packet *packet = xreallocarray(NULL, 1, sizeof(*packet));

	*packet = contents;
	packet->connection = connection;
	packet->packet = (struct packet){.stream = host->stream,
					 .flow = &host->flow,
					 .bytes = connection->header_bytes + payload_bytes};
	connection->references++;
	packet_launch(&packet->packet, &world_of(connection)->nodes[host->node]);
}

/* The SYN, or once that is answered, the request for a download. */
static void client_call(struct connection *connection, uint64_t now_ns)
{
	const unsigned steady = connection->answered ? 0 : SYN_STEADY_RETRIES;
	const uint64_t doublings = max_u64(connection->attempts++, steady) - steady;
	const uint64_t wait_ns = connection->answered
					 ? REQUEST_TIMEOUT_NS + connection->first_rtt_ns
					 : SYN_TIMEOUT_NS;

	connection->retry_ns = now_ns + (wait_ns << min_u64(doublings, DOUBLINGS_MAX));
	transmit(connection, client_of(connection),
		 connection->answered ? TRANSFER_REQUEST_BYTES : SYN_OPTION_BYTES,
		 (struct tcp_packet){.kind = connection->answered ? TCP_REQUEST : TCP_SYN});
}

static void start_sending(struct connection *connection)
{
	const uint64_t bytes = connection->bytes;

	if (connection->sending)
		return;
	connection->sending = true;
	tcp_sender_init(&connection->sender,
			bytes == TCP_ENDLESS ? bytes : (bytes - 1) / connection->segment_bytes + 1,
			connection->first_rtt_ns);
	if (connection->limit_bps == 0)
		return;
	connection->sender.written = 0;
	connection->write_ns = world_of(connection)->now_ns;
}

static void application_write(struct connection *connection)
{
	connection->sender.written += LIMITED_WRITE_SEGMENTS;
	connection->write_ns += SECOND_NS * 8 * LIMITED_WRITE_SEGMENTS * connection->segment_bytes /
				connection->limit_bps;
}

/* How much of the data lies before this segment. */
static uint64_t bytes_before(const struct connection *connection, uint64_t number)
{
	return min_u64(number * connection->segment_bytes, connection->bytes);
}

static void take_answer(struct connection *connection, uint64_t now_ns, uint64_t echo_ns)
{
	if (connection->answered)
		return;
	connection->answered = client_of(connection)->flow.nat.established = true;
	connection->attempts = 0;
	connection->first_rtt_ns = now_ns - echo_ns;
	connection->retry_ns = connection->download ? now_ns : NEVER_NS;
	if (!connection->download)
		start_sending(connection);
}

static void take_data(struct connection *connection, uint64_t now_ns, const struct tcp_data *data)
{
	const uint64_t before = connection->received_bytes;

	connection->retry_ns = NEVER_NS;
	tcp_receiver_take(&connection->receiver, now_ns, data);
	connection->received_bytes = bytes_before(connection, connection->receiver.next);
	/* The last segment carries the FIN, which is acknowledged at once. */
	if (connection->received_bytes == connection->bytes)
		connection->receiver.due_ns = now_ns;
	if (connection->received_bytes > before)
		connection->on_data(connection, connection->received_bytes - before);
}

static void send_data(struct connection *connection, uint64_t now_ns)
{
	struct tcp_data data;

	if (connection->sender.due_ns <= now_ns)
		tcp_sender_expire(&connection->sender, now_ns);
	while (tcp_sender_next(&connection->sender, now_ns, &data))
		transmit(connection, &connection->source,
			 (uint32_t)(bytes_before(connection, data.number + 1) -
				    bytes_before(connection, data.number)),
			 (struct tcp_packet){.kind = TCP_DATA, .data = data});
}

static void send_ack(struct connection *connection)
{
	const struct tcp_ack ack = tcp_receiver_acknowledge(&connection->receiver);
	uint32_t option_bytes = ack.blocks[0].end > 0 ? 4 : 0;

	for (size_t i = 0; i < SACK_BLOCKS; i++)
		option_bytes += ack.blocks[i].end > 0 ? 8 : 0;
	transmit(connection, &connection->sink, option_bytes,
		 (struct tcp_packet){.kind = TCP_ACK, .ack = ack});
}

static void on_alarm(struct world *world, void *subject);

/* A later deadline reuses the earlier alarm, as nearly every packet moves one. */
static void set_alarm(struct connection *connection)
{
	const uint64_t due_ns = min_u64(min_u64(connection->retry_ns, connection->receiver.due_ns),
					min_u64(connection->sender.due_ns, connection->write_ns));

	if (due_ns >= connection->alarm_ns)
		return;
	connection->alarm_ns = due_ns;
	connection->references++;
	agenda_add(
		&world_of(connection)->agenda,
		(struct agenda_entry){.at_ns = due_ns, .action = on_alarm, .subject = connection});
}

/* Does whatever is due. */
static void connection_run(struct connection *connection)
{
	const uint64_t now_ns = world_of(connection)->now_ns;

	if (connection->retry_ns <= now_ns)
		client_call(connection, now_ns);
	if (connection->receiver.due_ns <= now_ns)
		send_ack(connection);
	if (connection->write_ns <= now_ns)
		application_write(connection);
	if (connection->sending)
		send_data(connection, now_ns);
	set_alarm(connection);
}

static void drop_reference(struct connection *connection)
{
	if (--connection->references == 0)
		connection->on_close(connection);
}

static void on_alarm(struct world *world, void *subject)
{
	struct connection *connection = subject;

	if (connection->alarm_ns == world->now_ns) {
		connection->alarm_ns = NEVER_NS;
		connection_run(connection);
	}
	drop_reference(connection);
}

static void receive(struct connection *connection, const struct tcp_packet *packet, uint64_t now_ns)
{
	switch (packet->kind) {
	case TCP_SYN:
		transmit(connection, server_of(connection), SYN_OPTION_BYTES,
			 (struct tcp_packet){.kind = TCP_SYN_ACK,
					     .echo_ns = packet->packet.sent_ns});
		break;
	case TCP_SYN_ACK:
		take_answer(connection, now_ns, packet->echo_ns);
		break;
	case TCP_REQUEST:
		start_sending(connection);
		break;
	case TCP_DATA:
		take_data(connection, now_ns, &packet->data);
		break;
	case TCP_ACK:
		tcp_sender_take(&connection->sender, now_ns, &packet->ack);
		break;
	}
}

void connection_take(const struct packet *packet, const struct node *node)
{
	const struct tcp_packet *whole = (const struct tcp_packet *)packet;
	struct connection *connection = whole->connection;
	struct tcp_host *host =
		packet->flow == &connection->sink.flow ? &connection->source : &connection->sink;

	/* With both hosts behind one router, no time would ever pass. */
	if (node && packet->hops > 0) {
		host->node = node->index;
		receive(connection, whole, node->world->now_ns);
		connection_run(connection);
	}
	drop_reference(connection);
}

void connection_open(struct connection *connection)
{
	struct nat_flow *opener = &client_of(connection)->flow.nat;

	opener->tcp = true;
	if (connection->download) {
		opener->server = &world_of(connection)->nodes[connection->source.node];
		opener->client_prefix = connection->source.stream->prefix;
	}
	server_of(connection)->flow.nat.opener = opener;
	connection->opened_ns = world_of(connection)->now_ns;
	connection->retry_ns = connection->opened_ns;
	connection->alarm_ns = connection->write_ns = NEVER_NS;
	connection->sender.due_ns = NEVER_NS;
	tcp_receiver_init(&connection->receiver);
	set_alarm(connection);
}

void connection_release(struct connection *connection)
{
	tcp_sender_free(&connection->sender);
	tcp_receiver_free(&connection->receiver);
}
