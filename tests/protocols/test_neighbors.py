from netsync.protocols.neighbors import Link, Message, accept, is_gone


def link_that_heard(counts):
    link = Link()
    for count in counts:
        accept(link, Message(sent_at=float(count), count=count), now=float(count))
    return link


def test_an_overtaken_message_is_dropped():
    link = link_that_heard([1, 3])
    assert not accept(link, Message(sent_at=2.0, count=2), now=4.0)
    assert (link.count, link.received, link.lost) == (3, 2, 1)


def test_a_restarted_neighbour_is_heard_at_once():
    link = link_that_heard(range(1, 50))
    assert accept(link, Message(sent_at=60.0, count=1), now=60.0)
    assert link.lost == 0


def test_a_lossy_link_gets_more_patience_than_a_perfect_one():
    assert is_gone(link_that_heard(range(1, 200)), missed=9)
    halved = link_that_heard(range(1, 400, 2))
    assert not is_gone(halved, missed=29)  # 2⁻³⁰ is the first power below 10⁻⁹
    assert is_gone(halved, missed=31)


def test_an_outage_is_not_taken_for_loss():
    link = link_that_heard([*range(1, 100), *range(500, 600)])
    assert (link.lost, link.outages) == (0, 1)
