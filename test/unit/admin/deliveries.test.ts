import { expect, test } from 'vitest';
import { retryDelivery } from '@/lib/domain/admin/deliveries';
import { fake, Rig } from '../../support/rig';
import { smtpError, startSmtp } from '../../support/smtp';

test.each(['before', 'after'])(
  'a refused DOWN that is retried brings its RECOVERY, whether that was due %s the refusal',
  async (when) => {
    let refusing = true;
    const smtp = await startSmtp({
      onRcptTo: (_, __, done) => done(refusing ? smtpError(550, 'No such user') : null),
    });
    const rig = new Rig({
      scheduler: { interval: '1m' },
      notifier: { down_threshold: '0s', smtp: smtp.settings },
      targets: [fake('Web')],
    });
    rig.feed('Web', when === 'before' ? 'uxxu' : 'uxx');
    await rig.sender.deliver();
    rig.feed('Web', 'u');
    await rig.sender.deliver();
    const down = rig.store.outbox.latest(9).at(-1);
    expect(down).toMatchObject({
      state: 'failed',
      reply: expect.stringMatching(/refuses this recipient.*550 No such user$/),
    });

    refusing = false;
    await rig.adminService.change({ credential: 'the test', role: 'admin', address: 'here' }, (change) =>
      retryDelivery(change, down.id),
    );
    await rig.sender.deliver();
    expect(smtp.subjects()).toEqual(['[Status] DOWN: Web', '[Status] RECOVERY: Web']);
  },
);
