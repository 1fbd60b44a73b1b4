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
export async function failingMailServer({ alerts, toSubscribers }, pick, onAccept) {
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
      const { messageId, references, subject, text, html } = await simpleParser(raw);
      const listed = [...text.matchAll(/^- (T\d+)(?: \((\d+) outages\))?$/gm)].flatMap(
        ([, name, count = 1]) => Array(Number(count)).fill(name),
      );
      const names = listed.length > 0 ? listed : [/(?<=: )T\d+/.exec(subject)?.[0]];
      // A NOTICE about the stranger's refusal or about the config is no news of a target.
      const news = names.filter(Boolean).map((target) => ({ target, opens: subject.includes('DOWN:') }));
      const content = JSON.stringify([subject, text, html]);
      for (const { address: to } of envelope.rcptTo) {
        if (READERS.includes(to)) alerts.push({ to, id: messageId, content, news });
        else
          toSubscribers.push({ to, id: messageId, thread: [references].flat()[0], content, subject, text });
      }
      await onAccept();
      if (fault === 'hang-up') smtp.hangUpOn(id);
      else if (fault !== 'no answer') done();
    },
  });
  return smtp;
}

export function failingWebhook({ alerts, notices }, pick, onAccept) {
  return serveHttp(async (request, response) => {
    const fault = pick(HOOK_FAULTS);
    if (fault === 'reset') return request.socket.resetAndDestroy();
    if (fault === 'garbage') return request.socket.end('220 This is no web server\r\n');
    if (fault === 'redirect') return response.writeHead(302, { location: '/login' }).end();
    if (Number(fault)) return response.writeHead(Number(fault), { 'retry-after': 1 }).end();
    const body = await wholeOf(request);
    if (!body) return;
    const { type, data } = JSON.parse(body);
    const isAboutOutages = !data.notice || ['pause', 'removal'].includes(data.notice);
    const news = (isAboutOutages ? data.targets : []).map(({ id, started_at, ended_at, unsteady }) => ({
      target: id,
      opens: type === 'target.down',
      since: Date.parse(started_at),
      until: ended_at && Date.parse(ended_at),
      isUnsteady: unsteady === true,
    }));
    const [to, id] = ['webhook', request.headers['webhook-id']];
    const events = data.targets.flatMap(({ event }) => event ?? []);
    if (events.length > 0) notices.push({ to, id, events });
    alerts.push({ to, id, content: body, news });
    await onAccept();
    if (fault === 'hang-up') request.socket.destroy();
    else if (fault !== 'no answer') response.end();
  });
}
