// Receivers on loopback that hold each channel to its vendor's documented rules.
import assert from 'node:assert/strict';
import { Webhook } from 'standardwebhooks';
import { vi } from 'vitest';
import { toolPath } from '../../scripts/test-tools';
import { tempFile } from './files';
import { serveHttp } from './net';
import { smtpError, startSmtp } from './smtp';

export const SECRET = 'PLANTEDplantedPLANTEDplanted0123';

const within = (text, most, size = text.length) => (
  assert(size > 0 && size <= most, `${size} is not from 1 to ${most}`),
  text
);

/** For each: its keys, its final status, and `read`, which gives what a reader would see or throws the vendor's objection. */
const OVER_HTTP = {
  slack: {
    keys: (url) => ({ url: `${url}/services/T0/B0/${SECRET}` }),
    final: 404,
    read({ text, blocks }) {
      const shown = (each) => {
        assert(each.type === 'plain_text' || each.verbatim, 'Markdown that is not verbatim finds mentions');
        assert.doesNotMatch(each.text.replace(/<http[^<>]*>/, ''), /[<>]|&(?!amp;|lt;|gt;)/);
        return each.text.replaceAll('&lt;', '<').replaceAll('&gt;', '>').replaceAll('&amp;', '&');
      };
      shown({ type: 'plain_text', text });
      assert(blocks.length <= 50);
      const parts = blocks.flatMap(
        (block) =>
          block.elements ?? (within(block.text.text, block.type === 'header' ? 150 : 3000), block.text),
      );
      return parts.map(shown).join('\n');
    },
  },
  discord: {
    keys: (url) => ({ url: `${url}/api/webhooks/1/${SECRET}?thread_id=7` }),
    final: 404,
    tooMany: (seconds) => [{}, { retry_after: seconds }],
    read({ allowed_mentions, embeds: [{ title, description, footer, url }] }, request) {
      assert.match(request.url, /^\/api\/v10\/webhooks\/.*\?thread_id=7&wait=true$/);
      assert.deepEqual(allowed_mentions, { parse: [] });
      within(title + description + footer.text, 6000);
      const text = `${within(title, 256)}\n${within(description, 4096)}`;
      assert.doesNotMatch(text.replace(/\\./g, ''), /[*_`<[]/);
      return `${text.replace(/\\(.)/g, '$1')}\n${url}`;
    },
  },
  teams: {
    keys: (url) => ({ url: `${url}/workflows/1/invoke?api-version=1&sig=${SECRET}` }),
    success: 202,
    final: 404,
    read({ type, attachments: [{ contentType, content }, ...more] }, _, raw) {
      // Teams counts a card at about a fifth more than was sent.
      within(raw, 28_000, 1.2 * Buffer.byteLength(raw));
      assert(raw.includes('"contentUrl":null') && !/\{\{(DATE|TIME)\(/.test(raw));
      assert.deepEqual(
        [type, contentType, content.version, more],
        ['message', 'application/vnd.microsoft.card.adaptive', '1.2', []],
      );
      assert(
        content.body.every((block) => block.type === 'RichTextBlock'),
        'other blocks are read as Markdown',
      );
      return [
        ...content.body.map(({ inlines }) => inlines.map(({ text }) => text).join('')),
        content.actions[0].url,
      ].join('\n');
    },
  },
  telegram: {
    keys: (url) => ({ url, token: `123:${SECRET}`, chat_id: -100 }),
    final: 403,
    tooMany: (seconds) => [{}, { ok: false, parameters: { retry_after: seconds } }],
    read({ chat_id, text, parse_mode, entities }, request) {
      assert.deepEqual(
        [request.url, chat_id, parse_mode],
        [`/bot123:${SECRET}/sendMessage`, '-100', undefined],
      );
      assert(
        entities.length <= 100 && entities.every(({ offset, length }) => offset + length <= text.length),
      );
      for (const { index } of text.matchAll(/(?<!\w)@\w/g)) {
        assert(
          entities.some(
            ({ type, offset, length }) => type === 'code' && index >= offset && index < offset + length,
          ),
          'a mention',
        );
      }
      return within(text, 4096);
    },
  },
  pagerduty: {
    keys: (url) => ({ url: `${url}/v2/enqueue`, routing_key: SECRET }),
    success: 202,
    final: 400,
    read({ routing_key, event_action, dedup_key, payload, links }, _, __, open) {
      assert.equal(routing_key, SECRET);
      within(dedup_key, 255);
      if (event_action === 'resolve') {
        assert(open.has(dedup_key), 'it resolves nothing');
        return `RESOLVED ${open.get(dedup_key)}`;
      }
      assert(
        event_action === 'trigger' &&
          payload.source &&
          ['critical', 'error', 'warning', 'info'].includes(payload.severity),
      );
      open.set(dedup_key, payload.source);
      return [
        within(payload.summary, 1024),
        ...Object.values(payload.custom_details).flat(),
        links[0].href,
      ].join('\n');
    },
  },
  ntfy: {
    keys: (url) => ({ url, topic: 'ops', token: `tk_${SECRET}` }),
    final: 403,
    read({ topic, title, message, priority, click }, request) {
      assert.deepEqual(
        [request.url, topic, request.headers.authorization],
        ['/', 'ops', `Bearer tk_${SECRET}`],
      );
      assert(priority >= 1 && priority <= 5);
      return [title, within(message, 4096, Buffer.byteLength(message)), click].join('\n');
    },
  },
  gotify: {
    keys: (url) => ({ url: `${url}/gotify/`, token: SECRET }),
    final: 401,
    read({ title, message, priority, extras }, request) {
      assert.deepEqual(
        [request.url, request.headers['x-gotify-key'], extras['client::display'].contentType],
        ['/gotify/message', SECRET, 'text/plain'],
      );
      assert(message && Number.isInteger(priority));
      return `${title}\n${message}`;
    },
  },
  pushover: {
    keys: (url) => ({ url, token: SECRET, user: `u${SECRET}` }),
    final: 400,
    read({ token, user, title, message, url, html, priority }, request) {
      assert.deepEqual(
        [request.url, token, user, html],
        ['/1/messages.json', SECRET, `u${SECRET}`, undefined],
      );
      assert(priority >= -2 && priority <= 1, 'an emergency needs retry and expire');
      return [within(title, 250), within(message, 1024), within(url, 512)].join('\n');
    },
  },
  matrix: {
    keys: (url) => ({ url, token: `syt_${SECRET}`, room: '!ops:shop.test' }),
    final: 403,
    tooMany: (seconds) => [{}, { errcode: 'M_LIMIT_EXCEEDED', retry_after_ms: 1000 * seconds }],
    read({ msgtype, body, format, 'm.mentions': mentions }, request, raw) {
      assert.match(
        request.url,
        /^\/_matrix\/client\/v3\/rooms\/!ops%3Ashop.test\/send\/m.room.message\/\w{32}$/,
      );
      assert.deepEqual(
        [request.method, request.headers.authorization, msgtype, format, mentions],
        ['PUT', `Bearer syt_${SECRET}`, 'm.text', undefined, {}],
      );
      return within(body, 60_000, Buffer.byteLength(raw));
    },
  },
  // The real program, through its service that posts plain JSON.
  apprise: {
    keys: (url) => ({ program: toolPath('apprise'), urls: [`${url.replace('http', 'json')}/${SECRET}`] }),
    final: 403,
    read({ title, message, type }) {
      assert(['failure', 'success', 'warning'].includes(type));
      assert.doesNotMatch(title + message, /(?<!\w)@\w|<[@!]/, 'a mention');
      return within(`${title}\n${message}`, 2001).replaceAll('\u2060', '');
    },
  },
  webhook: {
    keys: (url) => ({
      url: `${url}/hook`,
      secret: `whsec_${SECRET}`,
      headers: { Authorization: `Bearer ${SECRET}` },
    }),
    success: 204,
    final: 410,
    read(_, { headers }, raw, __, now) {
      assert.equal(headers.authorization, `Bearer ${SECRET}`);
      const clock = vi.spyOn(Date, 'now').mockReturnValue(now);
      try {
        return eventText(new Webhook(`whsec_${SECRET}`).verify(raw, headers));
      } finally {
        clock.mockRestore();
      }
    },
  },
};

function eventText({ type, timestamp, data }) {
  if (/^(incident|maintenance)\.updated$/.test(type)) return `${data.subject}\n${data.message}\n${data.link}`;
  const kind = { 'target.down': 'DOWN', 'target.recovered': 'RECOVERY', notice: 'NOTICE' }[type];
  assert(data.subject.includes(`] ${kind}: `) && Date.parse(timestamp));
  const lines = data.targets.flatMap(({ name, reason, affected }) => [
    name,
    reason,
    ...affected.map((each) => each.name),
  ]);
  return [data.subject, ...lines, data.link].join('\n');
}

/** Passes its input to the receiver, and ends as that says. */
const FORWARDER = `const [, , url, secret] = process.argv;
  require('http').request(url, { method: 'POST', headers: { secret } }, (answer) => {
    process.exitCode = { 200: 0, 410: 69 }[answer.statusCode] ?? 1;
    answer.pipe(process.stderr);
  }).end(require('fs').readFileSync(0));`;

OVER_HTTP.command = {
  keys: (url) => ({
    run: [
      process.execPath,
      tempFile('forward.cjs', FORWARDER),
      url,
      `\${file:${tempFile('secret', SECRET)}}`,
    ],
  }),
  final: 410,
  read: eventText,
};

async function startOverHttp(type, world) {
  const {
    keys,
    read,
    final,
    success = 200,
    tooMany = (seconds) => [{ 'retry-after': seconds }, {}],
  } = OVER_HTTP[type];
  const open = new Map();
  const server = await serveHttp(async (request, response) => {
    const raw = Buffer.concat(await request.toArray()).toString();
    world.requests.push({ headers: request.headers, body: JSON.parse(raw) });
    // As careless servers do, it repeats what it was sent.
    const echo = `No: ${request.url} ${request.headers.authorization} ${request.headers.secret} ${raw.slice(0, 80)}`;
    const { fault } = world;
    if (fault === 'hang') return;
    if (fault === 'reset') return request.socket.resetAndDestroy();
    if (fault === 'trouble' || fault === 'refusal')
      return response.writeHead(fault === 'trouble' ? 503 : final).end(echo);
    if (fault) {
      const [headers, body] = tooMany(fault.pauseSeconds);
      return response.writeHead(429, headers).end(JSON.stringify(body));
    }
    try {
      assert(JSON.stringify(JSON.parse(raw)).search(/\\ud[89a-f]/) < 0, 'half a character');
      assert(type === 'command' || request.headers['content-type'] === 'application/json');
      world.texts.push(read(JSON.parse(raw), request, raw, open, world.now()));
      response.writeHead(success).end();
    } catch (error) {
      world.texts.push(`REJECTED ${error.message}`);
      response.writeHead(400).end();
    }
  });
  return { channel: keys(server.url) };
}

async function startOverSmtp(world) {
  const smtp = await startSmtp({
    onRcptTo(_, { id }, done) {
      const { fault } = world;
      world.requests.push({ id });
      if (fault === 'reset') done(smtpError(421, 'Closing'));
      else if (fault !== 'hang') done(fault && smtpError(fault === 'refusal' ? 550 : 451, `No: ${SECRET}`));
    },
    onAuth: ({ username }, _, done) => done(null, { user: username }),
  });
  smtp.beforeAnswer = async () =>
    void world.texts.push(`${smtp.mails.at(-1).subject}\n${smtp.mails.at(-1).text}`);
  return {
    channel: { to: 'ops@shop.test' },
    smtp: { ...smtp.settings, password: SECRET, to: [] },
    mails: smtp.mails,
  };
}

/**
 * A receiver for a channel of `type`. `texts` has what it accepted, as a reader sees it. Set `fault` to 'trouble',
 * 'reset', 'hang', 'refusal' or `{ pauseSeconds }`, and `now` to the sender's clock.
 */
export async function startVendor(type, name = type) {
  const world = { texts: [], requests: [], fault: undefined, now: Date.now };
  const { channel, ...rest } = await (type === 'email' ? startOverSmtp(world) : startOverHttp(type, world));
  return Object.assign(world, rest, { channel: { name, type, ...channel } });
}
