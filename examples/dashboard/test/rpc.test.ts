import { expect } from 'chai';
import { useDashboard } from './dashboard.js';

describe('dashboard: JSON-RPC', () => {
  const dashboard = useDashboard();
  const send = async (account: string, service: string, payload: unknown, type = 'application/json') =>
    dashboard.request({
      method: 'POST',
      url: `/rpc/${service}`,
      headers: { cookie: await dashboard.signIn(account), 'content-type': type },
      payload: typeof payload === 'string' ? payload : JSON.stringify(payload),
    });
  const request = (method: string, params?: unknown) => ({ jsonrpc: '2.0', id: 7, method, params });
  const call = async (account: string, service: string, method: string, params?: unknown) =>
    (await send(account, service, request(method, params))).json();

  it('calls the service that the URL names, as the signed-in user', async () => {
    const { result: task } = await call('member', 'tasks', 'add', { title: ' Sweep ', due: '2099-01-01' });
    expect(task).to.include({ title: 'Sweep', due: '2099-01-01' });
    expect((await call('member', 'tasks', 'open')).result).to.deep.include(task);
    expect((await call('admin', 'tasks', 'open')).result).not.to.deep.include(task);
    expect((await call('admin', 'tasks', 'complete', { id: task.id })).error.code).to.equal(-32004);
    expect(await call('member', 'tasks', 'complete', { id: task.id })).to.deep.equal({
      jsonrpc: '2.0',
      id: 7,
      result: null,
    });
    expect((await call('member', 'tasks', 'open')).result).not.to.deep.include(task);
  });

  it('sums the same sales by day and by product', async () => {
    const sum = (rows: { cents: number }[]) => rows.reduce((total, { cents }) => total + cents, 0);
    const [row] = await dashboard.sql('select sum(cents) as total from sale');
    for (const method of ['daily', 'byProduct']) {
      expect(sum((await call('analyst', 'sales', method, { days: 60 })).result)).to.equal(Number(row!.total));
    }
    expect((await call('analyst', 'sales', 'daily')).result).to.have.length(14);
  });

  it('reaches only listed services', async () => {
    for (const service of ['orm', 'config', 'domain.Tasks', 'constructor', '__proto__']) {
      expect((await send('admin', service, request('open'))).statusCode, service).to.equal(404);
    }
  });

  it('reaches only listed methods', async () => {
    for (const method of ['nativeDelete', 'findAll', 'constructor', '__proto__', 'toString']) {
      expect((await call('admin', 'sales', method, {})).error.code, method).to.equal(-32601);
    }
  });

  it('checks the rules for each method', async () => {
    expect((await call('member', 'sales', 'daily')).error.code).to.equal(-32003);
    const anonymous = await dashboard.request({
      method: 'POST',
      url: '/rpc/tasks',
      payload: request('open'),
      headers: { accept: 'text/html' },
    });
    expect(anonymous.statusCode).to.equal(401);
  });

  it('names the params that are wrong, whether the schema or a column objects', async () => {
    const { error } = await call('member', 'tasks', 'add', { title: 'x'.repeat(81), due: '01/02/2030' });
    expect(error.code).to.equal(-32602);
    expect(error.data).to.have.all.keys('title', 'due');
    expect((await call('analyst', 'sales', 'daily', { days: 0 })).error.data).to.have.all.keys('days');
    expect((await call('analyst', 'sales', 'daily', [3])).error.code).to.equal(-32602);
  });

  it('gives the standard codes for broken JSON and for what is no request', async () => {
    const codeOf = async (payload: unknown) => (await send('member', 'tasks', payload)).json().error.code;
    for (const text of ['{', '']) expect(await codeOf(text)).to.equal(-32700);
    for (const body of [
      null,
      1,
      [],
      {},
      { ...request('open'), method: 1 },
      request('open', 'x'),
      Array(51).fill(request('open')),
    ]) {
      expect(await codeOf(body), JSON.stringify(body)).to.equal(-32600);
    }
    expect(
      (await send('member', 'tasks', 'jsonrpc=2.0&method=open', 'application/x-www-form-urlencoded'))
        .statusCode,
    ).to.equal(415);
  });

  it('answers a batch with a list, and notifications with nothing', async () => {
    const notification = { jsonrpc: '2.0', method: 'add', params: { title: 'Quietly' } };
    const [only, ...others] = (await send('member', 'tasks', [notification, request('open')])).json();
    expect(others).to.deep.equal([]);
    expect(JSON.stringify(only.result)).to.contain('Quietly');
    expect((await send('member', 'tasks', [null])).json()[0].error.code).to.equal(-32600);
    expect((await send('member', 'tasks', notification)).statusCode).to.equal(204);
  });

  it('keeps the text of an unexpected error to itself', async () => {
    await dashboard.sql('alter table sale rename to gone');
    const response = await call('analyst', 'sales', 'daily').finally(() =>
      dashboard.sql('alter table gone rename to sale'),
    );
    expect(response.error).to.deep.equal({ code: -32603, message: 'Internal error' });
  });
});
