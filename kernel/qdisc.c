/*
 * Decodes the kernel's traffic control messages, and sums up the qdiscs of one link.
 *
 * libnl 3.7 is of no help here: it knows neither cake, nor ECN marks, nor tbf's 64-bit rate.
 */
#include "kernel/qdisc.h"

#include <linux/gen_stats.h>
#include <linux/pkt_sched.h>
#include <string.h>

struct qdisc {
	const struct tcmsg *header;
	char kind[16];
	const struct nlattr *options;
	const struct nlattr *statistics;
	const struct htb_classes *classes;
};

struct qdisc_kind {
	const char *name;
	uint64_t (*rate_bps)(const struct qdisc *qdisc);
	/* Adds or corrects what the standard counters of the root qdisc do not show. */
	void (*read)(const struct qdisc *qdisc, struct qdisc_tree *tree);
	bool rate_from_children; /* if it has no rate of its own */
};

/* Rates are in bytes a second, and one that does not fit 32 bits comes in a second attribute. */
static uint64_t wide_rate_bps(uint32_t narrow, const struct nlattr *wide)
{
	return 8 * max_u64(narrow, attribute_u64(wide));
}

static uint64_t tbf_rate_bps(const struct qdisc *qdisc)
{
	struct tc_tbf_qopt parameters;

	attribute_copy(nest_attribute(qdisc->options, TCA_TBF_PARMS), &parameters,
		       sizeof(parameters));
	return wide_rate_bps(parameters.rate.rate, nest_attribute(qdisc->options, TCA_TBF_RATE64));
}

static uint64_t cake_rate_bps(const struct qdisc *qdisc)
{
	return wide_rate_bps(0, nest_attribute(qdisc->options, TCA_CAKE_BASE_RATE64));
}

static uint64_t netem_rate_bps(const struct qdisc *qdisc)
{
	const struct nlattr *options[TCA_NETEM_RATE64 + 1];
	struct tc_netem_rate rate;

	attributes_of_nest(qdisc->options, sizeof(struct tc_netem_qopt), options,
			   COUNT_OF(options));
	attribute_copy(options[TCA_NETEM_RATE], &rate, sizeof(rate));
	return wide_rate_bps(rate.rate, options[TCA_NETEM_RATE64]);
}

static const struct htb_class *htb_class_find(const struct htb_classes *classes, uint32_t handle)
{
	for (size_t i = 0; i < classes->count; i++)
		if (classes->list[i].handle == handle)
			return &classes->list[i];
	return NULL;
}

/*
 * A top-level class cannot borrow, so its rate limits all its children. If there are several, use
 * the one above the default class; with no default class, use their sum.
 */
static uint64_t htb_rate_bps(const struct qdisc *qdisc)
{
	const struct htb_classes *classes = qdisc->classes;
	const uint32_t handle = qdisc->header->tcm_handle;
	struct tc_htb_glob settings;
	uint64_t sum_bps = 0;

	if (classes == NULL)
		return 0;
	attribute_copy(nest_attribute(qdisc->options, TCA_HTB_INIT), &settings, sizeof(settings));

	const struct htb_class *class = htb_class_find(classes, TC_H_MAKE(handle, settings.defcls));

	for (int depth = 0; class != NULL && depth < TC_HTB_MAXDEPTH; depth++) {
		if (class->parent == TC_H_ROOT)
			return class->rate_bps;
		class = htb_class_find(classes, class->parent);
	}
	for (size_t i = 0; i < classes->count; i++)
		if (classes->list[i].parent == TC_H_ROOT &&
		    TC_H_MAJ(classes->list[i].handle) == handle)
			sum_bps += classes->list[i].rate_bps;
	return sum_bps;
}

static void fq_codel_read(const struct qdisc *qdisc, struct qdisc_tree *tree)
{
	struct tc_fq_codel_xstats values;

	attribute_copy(nest_attribute(qdisc->statistics, TCA_STATS_APP), &values, sizeof(values));
	if (values.type == TCA_FQ_CODEL_XSTATS_QDISC)
		tree->counters.marked_packets += values.qdisc_stats.ecn_mark;
}

static void codel_read(const struct qdisc *qdisc, struct qdisc_tree *tree)
{
	struct tc_codel_xstats values;

	attribute_copy(nest_attribute(qdisc->statistics, TCA_STATS_APP), &values, sizeof(values));
	tree->counters.marked_packets += values.ecn_mark;
}

/* The root counts the acknowledgements that ack-filter removes as drops. The tins do not. */
static void cake_read(const struct qdisc *qdisc, struct qdisc_tree *tree)
{
	const struct nlattr *tins = nest_attribute(nest_attribute(qdisc->statistics, TCA_STATS_APP),
						   TCA_CAKE_STATS_TIN_STATS);

	for (const struct nlattr *tin = NULL; (tin = nest_next(tins, tin)) != NULL;) {
		tree->counters.marked_packets +=
			attribute_u32(nest_attribute(tin, TCA_CAKE_TIN_STATS_ECN_MARKED_PACKETS));
		tree->tin_drops +=
			attribute_u32(nest_attribute(tin, TCA_CAKE_TIN_STATS_DROPPED_PACKETS));
		tree->has_other_drops |= attribute_u32(nest_attribute(
						 tin, TCA_CAKE_TIN_STATS_ACKS_DROPPED_PACKETS)) > 0;
	}
	if (tree->has_other_drops)
		tree->counters.dropped_packets = tree->tin_drops;
}

/*
 * netem emulates the link itself, so its delayed packets count as sent and its random losses are
 * not queue drops. The protocol then measures both, as on a real link.
 */
static void netem_read(const struct qdisc *qdisc, struct qdisc_tree *tree)
{
	const struct nlattr *options[TCA_NETEM_LOSS + 1];
	struct link_counters *counters = &tree->counters;
	struct tc_netem_qopt settings;
	struct gnet_stats_queue queue;

	attribute_copy(qdisc->options, &settings, sizeof(settings));
	attributes_of_nest(qdisc->options, sizeof(settings), options, COUNT_OF(options));
	attribute_copy(nest_attribute(qdisc->statistics, TCA_STATS_QUEUE), &queue, sizeof(queue));
	if (settings.latency > 0 || settings.jitter > 0) {
		counters->backlog_bytes -= min_u64(queue.backlog, counters->backlog_bytes);
		counters->sent_bytes += queue.backlog;
		counters->sent_packets += queue.qlen;
	}
	if (settings.loss > 0 || options[TCA_NETEM_LOSS] != NULL) {
		tree->has_other_drops = true;
		counters->dropped_packets = tree->tin_drops;
	}
}

static const struct qdisc_kind *qdisc_kind_find(const char *name)
{
	static const struct qdisc_kind other = {0};
	static const struct qdisc_kind kinds[] = {
		{.name = "tbf", .rate_bps = tbf_rate_bps},
		{.name = "htb", .rate_bps = htb_rate_bps},
		{.name = "cake", .rate_bps = cake_rate_bps, .read = cake_read},
		{.name = "netem",
		 .rate_bps = netem_rate_bps,
		 .read = netem_read,
		 .rate_from_children = true},
		{.name = "fq_codel", .read = fq_codel_read},
		{.name = "codel", .read = codel_read},
		{.name = "mq", .rate_from_children = true},
		{.name = "mqprio", .rate_from_children = true},
	};

	for (size_t i = 0; i < COUNT_OF(kinds); i++)
		if (strcmp(kinds[i].name, name) == 0)
			return &kinds[i];
	return &other;
}

uint32_t qdisc_ifindex(const struct nlmsghdr *message)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);

	if (message->nlmsg_type < RTM_NEWQDISC || message->nlmsg_type > RTM_DELTCLASS ||
	    mnl_nlmsg_get_payload_len(message) < sizeof(*header))
		return 0;
	return (uint32_t)header->tcm_ifindex;
}

static bool qdisc_parse(struct qdisc *qdisc, const struct nlmsghdr *message)
{
	const size_t header_size = sizeof(struct tcmsg);

	if (qdisc_ifindex(message) == 0)
		return false;
	*qdisc = (struct qdisc){
		.header = mnl_nlmsg_get_payload(message),
		.options = message_attribute(message, header_size, TCA_OPTIONS),
	};
	attribute_copy(message_attribute(message, header_size, TCA_KIND), qdisc->kind,
		       sizeof(qdisc->kind) - 1);
	qdisc->statistics = message_attribute(message, header_size, TCA_STATS2);
	return true;
}

/* The root's figures include those of its children, except for marks. */
static void qdisc_read_counters(const struct qdisc *root, struct link_counters *counters)
{
	struct gnet_stats_basic basic;
	struct gnet_stats_queue queue;

	attribute_copy(nest_attribute(root->statistics, TCA_STATS_BASIC), &basic, sizeof(basic));
	attribute_copy(nest_attribute(root->statistics, TCA_STATS_QUEUE), &queue, sizeof(queue));
	counters->sent_bytes = basic.bytes;
	counters->sent_packets = max_u64(
		basic.packets, attribute_u64(nest_attribute(root->statistics, TCA_STATS_PKT64)));
	counters->dropped_packets = queue.drops;
	/* Per-CPU figures are summed without a lock, and the sum can come out just below zero. */
	counters->backlog_bytes = queue.backlog <= INT32_MAX ? queue.backlog : 0;
}

void qdisc_tree_add(struct qdisc_tree *tree, const struct nlmsghdr *message,
		    const struct htb_classes *classes)
{
	struct qdisc qdisc;

	if (!qdisc_parse(&qdisc, message) || qdisc.header->tcm_parent == TC_H_INGRESS)
		return;
	qdisc.classes = classes;

	const struct qdisc_kind *kind = qdisc_kind_find(qdisc.kind);
	const uint32_t parent = qdisc.header->tcm_parent;

	if (parent == TC_H_ROOT)
		qdisc_read_counters(&qdisc, &tree->counters);
	if (kind->read != NULL)
		kind->read(&qdisc, tree);
	if (parent != TC_H_ROOT &&
	    (!tree->rate_from_children || TC_H_MAJ(parent) != tree->root_handle))
		return;

	const uint64_t rate_bps = kind->rate_bps != NULL ? kind->rate_bps(&qdisc) : 0;

	tree->has_htb |= kind->rate_bps == htb_rate_bps;
	if (parent == TC_H_ROOT) {
		tree->has_queue = strcmp(qdisc.kind, "noqueue") != 0;
		tree->root_handle = qdisc.header->tcm_handle;
		tree->root_rate_bps = rate_bps;
		tree->rate_from_children = kind->rate_from_children && rate_bps == 0;
	} else {
		tree->unshaped_child |= rate_bps == 0;
		tree->children_rate_bps += rate_bps;
	}
}

uint64_t qdisc_tree_rate_bps(const struct qdisc_tree *tree)
{
	if (!tree->rate_from_children)
		return tree->root_rate_bps;
	return tree->unshaped_child ? 0 : tree->children_rate_bps;
}

void htb_classes_add(struct htb_classes *classes, const struct nlmsghdr *message)
{
	struct tc_htb_opt parameters;
	struct qdisc class;

	if (!qdisc_parse(&class, message) || strcmp(class.kind, "htb") != 0)
		return;
	attribute_copy(nest_attribute(class.options, TCA_HTB_PARMS), &parameters,
		       sizeof(parameters));

	const uint64_t rate_bps =
		wide_rate_bps(parameters.rate.rate, nest_attribute(class.options, TCA_HTB_RATE64));

	ARRAY_APPEND(
		classes->list, classes->count,
		(struct htb_class){class.header->tcm_handle, class.header->tcm_parent, rate_bps});
}
