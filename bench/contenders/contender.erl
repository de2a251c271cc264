%% The messaging workloads in plain Erlang processes, which are faster than gen_server.
%% Answers each line "name size" on standard input with a line "figure count".
-module(contender).
-export([main/0]).

main() ->
    case io:get_line("") of
        eof -> halt();
        Line ->
            [Name, Size] = string:lexemes(Line, " \n"),
            {Pid, Monitor} = spawn_monitor(fun() -> exit(measure(list_to_atom(Name), list_to_integer(Size))) end),
            receive {'DOWN', Monitor, process, Pid, {Figure, Count}} -> io:format("~p ~p~n", [Figure, Count]) end,
            main()
    end.

%% Helpers are linked to the round's process, so they end with it.
measure(idle, Size) ->
    Before = erlang:memory(processes),
    Pids = [spawn_link(fun echo/0) || _ <- lists:seq(1, Size)],
    1 = ask(lists:last(Pids), 1),
    garbage_collect(),
    {erlang:memory(processes) - Before, length([Pid || Pid <- Pids, is_process_alive(Pid)])};
measure(latency, Size) ->
    repeat(100, fun() -> spawn_link(fun rally/0) ! {ball, spawn_link(fun rally/0)} end),
    Server = spawn_link(fun server/0),
    Timed = lists:sort([timer:tc(fun() -> call(Server, Id) end) || Id <- lists:seq(1, Size)]),
    {Micros, _} = lists:nth(Size * 99 div 100 + 1, Timed),
    {Micros / 1000, lists:sum([Reply || {_, Reply} <- Timed])};
measure(Name, Size) ->
    {Micros, Count} = timer:tc(fun() -> work(Name, Size) end),
    {Micros / 1000, Count}.

work(tell, Size) ->
    Tally = spawn_link(fun() -> tally(0) end),
    repeat(Size, fun() -> Tally ! 1 end),
    Tally ! {total, self()},
    receive {total, Total} -> Total end;
work(pingpong, Size) ->
    Self = self(),
    Play = fun() -> play(Size, Self) end,
    spawn_link(Play) ! {1, spawn_link(Play)},
    receive {finished, Count} -> Count end;
work(ask, Size) ->
    ask_all(spawn_link(fun echo/0), Size, 0);
work(spawn, Size) ->
    repeat(Size, fun() -> {Pid, _} = spawn_monitor(fun() -> receive work -> ok end end), Pid ! work end),
    count_stopped(Size, 0);
work(fanout, Size) ->
    Counters = spawn_many(100, fun(_) -> count_orders(0) end),
    send_orders(Counters, 0, Size),
    ask_each(Counters, count);
work(awaiting, Size) ->
    %% A process has no await: it just goes on.
    Self = self(),
    Play = fun() -> play_tagged(Size, Self) end,
    spawn_link(Play) ! {ball, 1, spawn_link(Play)},
    receive {finished, Count} -> Count end;
work(ring, Size) ->
    Self = self(),
    Nodes = spawn_many(1000, fun(_) -> receive {link, Next} -> ring_node(Next, Size, Self) end end),
    [element(I, Nodes) ! {link, element(I rem 1000 + 1, Nodes)} || I <- lists:seq(1, 1000)],
    element(1, Nodes) ! {token, 1},
    receive {finished, Hops} -> Hops end;
work(call, Size) ->
    call_all(spawn_link(fun server/0), Size, 0);
work(transfers, Size) ->
    Accounts = spawn_many(1000, fun(_) -> account(1000000) end),
    Tellers = spawn_many(100, fun(_) -> teller(0) end),
    send_transfers(Tellers, Accounts, 0, Size),
    ask_each(Tellers, count);
work(tree, Size) ->
    spawn_link(fun tree_node/0) ! {self(), 0, Size},
    2 * sum_counts(1, 0) div (Size - 1);
work(big, Size) ->
    Self = self(),
    Peers = spawn_many(100, fun(Id) -> receive {start, All} -> ping(Id, All, 0, Size div 100, Self) end end),
    [Peer ! {start, Peers} || Peer <- tuple_to_list(Peers)],
    sum_counts(100, 0);
work(chameneos, Size) ->
    Self = self(),
    Mall = spawn_link(fun() -> mall(Size, none) end),
    spawn_many(100, fun(Id) -> chameneo(Mall, Id rem 3, 0, Self) end),
    sum_counts(100, 0);
work(buffer, Size) ->
    Self = self(),
    Consumed = counters:new(1, []),
    Buffer = spawn_link(fun() -> buffer([], 0, [], []) end),
    spawn_many(100, fun(_) -> produce(Buffer, Size div 100) end),
    spawn_many(100, fun(_) -> consume(Buffer, Consumed, Size, Self) end),
    sum_counts(1, 0).

%% A tuple of processes, each given its index from 0.
spawn_many(Count, Run) -> list_to_tuple([spawn_link(fun() -> Run(Id) end) || Id <- lists:seq(0, Count - 1)]).

%% Asks all at once, and sums the replies.
ask_each(Pids, Message) ->
    [Pid ! {Message, self()} || Pid <- tuple_to_list(Pids)],
    sum_counts(tuple_size(Pids), 0).

sum_counts(0, Sum) -> Sum;
sum_counts(N, Sum) -> receive {counted, Count} -> sum_counts(N - 1, Sum + Count) end.

repeat(0, _) -> ok;
repeat(N, Action) -> Action(), repeat(N - 1, Action).

tally(Total) ->
    receive
        {total, From} -> From ! {total, Total};
        N -> tally(Total + N)
    end.

play(Last, Referee) ->
    receive
        {Last, _} -> Referee ! {finished, Last};
        {Count, From} -> From ! {Count + 1, self()}, play(Last, Referee)
    end.

echo() -> receive {From, Tag, Message} -> From ! {Tag, Message}, echo() end.

ask(Pid, Message) ->
    Tag = make_ref(),
    Pid ! {self(), Tag, Message},
    receive {Tag, Reply} -> Reply after 5000 -> exit(timeout) end.

ask_all(_, 0, Total) -> Total;
ask_all(Pid, N, Total) -> ask_all(Pid, N - 1, Total + ask(Pid, 1)).

count_stopped(Size, Size) -> Size;
count_stopped(Size, Count) -> receive {'DOWN', _, process, _, normal} -> count_stopped(Size, Count + 1) end.

send_orders(_, Size, Size) -> ok;
send_orders(Counters, Id, Size) -> element(Id rem 100 + 1, Counters) ! {order, Id}, send_orders(Counters, Id + 1, Size).

count_orders(Count) ->
    receive
        {order, Id} when Id >= 0 -> count_orders(Count + 1);
        {count, From} -> From ! {counted, Count}
    end.

play_tagged(Last, Referee) ->
    receive
        {ball, Last, _} -> Referee ! {finished, Last};
        {ball, Count, From} -> From ! {ball, Count + 1, self()}, play_tagged(Last, Referee)
    end.

ring_node(Next, Last, Referee) ->
    receive
        {token, Last} -> Referee ! {finished, Last};
        {token, Hops} -> Next ! {token, Hops + 1}, ring_node(Next, Last, Referee)
    end.

server() -> receive {get, _, From, Tag} -> From ! {Tag, 1}, server() end.

%% Like Troupe's call, and gen_server's, it notices when the server stops.
call(Pid, Id) ->
    Tag = monitor(process, Pid),
    Pid ! {get, Id, self(), Tag},
    receive
        {Tag, Reply} -> demonitor(Tag, [flush]), Reply;
        {'DOWN', Tag, _, _, Reason} -> exit(Reason)
    after 5000 -> exit(timeout)
    end.

call_all(_, 0, Total) -> Total;
call_all(Pid, N, Total) -> call_all(Pid, N - 1, Total + call(Pid, N)).

rally() -> receive {ball, From} -> From ! {ball, self()}, rally() end.

send_transfers(_, _, Size, Size) -> ok;
send_transfers(Tellers, Accounts, I, Size) ->
    Transfer = {transfer, element(I rem 1000 + 1, Accounts), element((7 * I + 1) rem 1000 + 1, Accounts)},
    element(I rem 100 + 1, Tellers) ! Transfer,
    send_transfers(Tellers, Accounts, I + 1, Size).

account(Balance) ->
    receive
        {From, Tag, {withdraw, Amount}} -> From ! {Tag, Amount}, account(Balance - Amount);
        {From, Tag, {deposit, Amount}} -> From ! {Tag, Amount}, account(Balance + Amount)
    end.

teller(Moved) ->
    receive
        {transfer, From, To} -> teller(Moved + ask(To, {deposit, ask(From, {withdraw, 1})}));
        {count, Asker} -> Asker ! {counted, Moved}
    end.

tree_node() ->
    receive
        {Parent, First, 1} -> Parent ! {counted, First};
        {Parent, First, Leaves} ->
            Each = Leaves div 10,
            [spawn(fun tree_node/0) ! {self(), First + I * Each, Each} || I <- lists:seq(0, 9)],
            Parent ! {counted, sum_counts(10, 0)}
    end.

ping(_, _, Pings, Pings, Referee) -> Referee ! {counted, Pings}, answer_pings();
ping(Id, Peers, Pongs, Pings, Referee) ->
    element((Id + 31 * Pongs) rem 100 + 1, Peers) ! {ping, self()},
    answer_pings(),
    ping(Id, Peers, Pongs + 1, Pings, Referee).

%% Returns at the next pong.
answer_pings() ->
    receive
        {ping, From} -> From ! pong, answer_pings();
        pong -> ok
    end.

mall(Left, Waiting) ->
    receive
        {meet, _, From} when Left =:= 0 -> From ! closed, mall(0, none);
        {meet, _, From} when Waiting =:= none -> mall(Left, From);
        {meet, _, _} = Meet -> Waiting ! Meet, mall(Left - 1, none)
    end.

chameneo(Mall, Colour, Hosted, Referee) ->
    Mall ! {meet, Colour, self()},
    receive
        closed -> Referee ! {counted, Hosted};
        {change, New} -> chameneo(Mall, New, Hosted, Referee);
        {meet, Other, From} ->
            New = (6 - Colour - Other) rem 3,
            From ! {change, New},
            chameneo(Mall, New, Hosted + 1, Referee)
    end.

buffer(Items, Size, Consumers, Producers) ->
    receive
        {put, Item, From} when Consumers =/= [] ->
            hd(Consumers) ! {put, Item}, From ! take, buffer(Items, Size, tl(Consumers), Producers);
        {put, Item, From} when Size + 1 < 50 -> From ! take, buffer([Item | Items], Size + 1, [], Producers);
        {put, Item, From} -> buffer([Item | Items], Size + 1, [], [From | Producers]);
        {take, From} when Size =:= 0 -> buffer([], 0, [From | Consumers], Producers);
        {take, From} when Producers =:= [] -> From ! {put, hd(Items)}, buffer(tl(Items), Size - 1, Consumers, []);
        {take, From} ->
            From ! {put, hd(Items)}, hd(Producers) ! take, buffer(tl(Items), Size - 1, Consumers, tl(Producers))
    end.

produce(_, 0) -> ok;
produce(Buffer, Left) -> Buffer ! {put, 1, self()}, receive take -> produce(Buffer, Left - 1) end.

consume(Buffer, Consumed, Size, Referee) ->
    Buffer ! {take, self()},
    receive {put, Item} -> counters:add(Consumed, 1, Item) end,
    case counters:get(Consumed, 1) of
        Size -> Referee ! {counted, Size};
        _ -> consume(Buffer, Consumed, Size, Referee)
    end.
