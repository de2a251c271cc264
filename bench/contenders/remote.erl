%% Both nodes of bench/remote.ts. Each ends with its input.
-module(remote).
-export([far/0, near/0]).

%% The same as in remote_order.ts.
order(Id) ->
    #{type => order, id => Id, customer => <<"customer-000042">>, address => <<"17 Harbour Street, Port Ellen">>,
      lines => [#{sku => <<"TEA-0017">>, quantity => 2, cents => 1250},
                #{sku => <<"MUG-0203">>, quantity => 1, cents => 899}],
      total => 33.99, express => false, placedAt => 1790000000000 + Id}.

far() ->
    register(tally, spawn(fun() -> tally(0) end)),
    register(echo, spawn(fun echo/0)),
    io:format("ready~n"),
    eof = io:get_line(""),
    halt().

tally(Total) ->
    receive
        {take, From} -> From ! {total, Total}, tally(0);
        #{lines := [_, #{quantity := Quantity}]} -> tally(Total + Quantity)
    end.

echo() ->
    receive {From, Order} -> From ! Order, echo() end.

%% Answers each line "workload size window" with a line "milliseconds count".
near() ->
    [Tally, Echo] = [rpc:call('far@127.0.0.1', erlang, whereis, [Name]) || Name <- [tally, echo]],
    serve(Tally, Echo).

serve(Tally, Echo) ->
    case io:fread("", "~a ~d ~d") of
        {ok, [Workload, Size, Window]} ->
            {Micros, Count} = timer:tc(fun() ->
                case Workload of
                    stream -> lists:sum([window(Tally, Window) || _ <- lists:seq(1, Size div Window)]);
                    trips -> trips(Echo, Size, 0)
                end
            end),
            io:format("~f ~b~n", [Micros / 1000, Count]),
            serve(Tally, Echo);
        _ -> halt()
    end.

window(Tally, 0) -> Tally ! {take, self()}, receive {total, Total} -> Total end;
window(Tally, Left) -> Tally ! order(Left), window(Tally, Left - 1).

trips(_, Size, Size) -> Size;
trips(Echo, Size, Done) -> Echo ! {self(), order(Done)}, receive #{id := Done} -> trips(Echo, Size, Done + 1) end.
