// A mail server and a webhook receiver that misbehave as `pick` says, and note every message that reaches them whole.
import { simpleParser } from 'mailparser';
import { serveHttp } from './net';
import { smtpError, startSmtp, wholeOf } from './smtp';

export const READERS = ['ops@shop.test', 'oncall@shop.test'];
/** Refused for good, which must cost the others nothing. */
export const STRANGER = 'gone@shop.test';

const MAIL_FAULTS = ['busy', 'silent', 'login', 'one reader', 'data', 'hang-up', 'no answer'];
const HOOK_FAULTS = ['500', '429', 'redirect', 'reset', 'garbage', 'hang-up', 'no answer'];

/** `pick(faults)` gives one of them or nothing. `onAccept` runs before the sender learns that we have its message. */
export async function failingMailServer(arrivals, pick, onAccept) {
  const smtp = await startSmtp({
    onConnect(session, done) {
      session.fault = pick(MAIL_FAULTS);
      if (session.fault !== 'silent') done(session.fault === 'busy' ? smtpError(421, 'Busy') : null);
    },
    onAuth: ({ username }, { fault }, done) =>
      fault === 'login' ? done(smtpError(535, 'No')) : done(null, { user: username }),
    onRcptTo({ address }, { fault }, done) {
      if (address === STRANGER) return done(smtpError(550, 'No such user'));
      done(fault === 'one reader' && address === READERS[0] ? smtpError(451, 'Greylisted') : null);
    },
    async onData(stream, { fault, envelope, id }, done) {
      const raw = await wholeOf(stream);
      if (!raw) return;
      if (fault === 'data') return done(smtpError(452, 'Disk full'));
      const { messageId, subject, text } = await simpleParser(raw);
      const listed = [...text.matchAll(/^- (T\d+)$/gm)].map(([, name]) => name);
      const names = listed.length > 0 ? listed : [/(?<=: )T\d+/.exec(subject)?.[0]];
      const news = names.map((target) => ({ target, opens: subject.includes('DOWN:') }));
      // The stranger's refusal is no news of a target.
      for (const { address } of names[0] ? envelope.rcptTo : [])
        arrivals.push({ to: address, id: messageId, content: JSON.stringify(news), news });
      await onAccept();
      if (fault === 'hang-up') smtp.hangUpOn(id);
      else if (fault !== 'no answer') done();
    },
  });
  return smtp;
}

export function failingWebhook(arrivals, pick, onAccept) {
  return serveHttp(async (request, response) => {
    const fault = pick(HOOK_FAULTS);
    if (fault === 'reset') return request.socket.resetAndDestroy();
    if (fault === 'garbage') return request.socket.end('220 This is no web server\r\n');
    if (fault === 'redirect') return response.writeHead(302, { location: '/login' }).end();
    if (Number(fault)) return response.writeHead(Number(fault), { 'retry-after': 1 }).end();
    const content = await wholeOf(request);
    if (!content) return;
    const { type, data } = JSON.parse(content);
    const news = data.targets.map(({ id, started_at }) => ({
      target: id,
      opens: type === 'target.down',
      since: Date.parse(started_at),
    }));
    if (!data.notice || ['pause', 'removal'].includes(data.notice))
      arrivals.push({ to: 'webhook', id: request.headers['webhook-id'], content, news });
    await onAccept();
    if (fault === 'hang-up') request.socket.destroy();
    else if (fault !== 'no answer') response.end();
  });
}
